import pg from 'pg'
import type { DataSource, EntityMetadata } from 'typeorm'
import { DeimosError } from '../../errors.js'
import { type ColumnKind, fitValue, KINDS, text } from './column-kinds.js'
import type { Shape } from './shape.js'
import { isWallClock, shiftSql } from './zones.js'

export type ColumnMetadata = EntityMetadata['columns'][number]
type Driver = DataSource['driver']

/** Types whose property TypeORM builds from text by rules of its own. */
const TYPEORM_FORMATS = ['simple-array', 'hstore', 'cube', 'vector', 'halfvec', 'enum', 'simple-enum']
/** Types that pg parses into objects, which a transformer expects. */
const PG_OBJECTS: Readonly<Record<string, number>> = { interval: 1186, point: 600, circle: 718 }

/** One column of an entity, and the exact way of its values from SQL to a payload and back. */
export class Column {
  readonly metadata: ColumnMetadata
  /** In the database, unquoted. */
  readonly name: string
  readonly quoted: string
  readonly #kind: ColumnKind
  readonly #timeZone: string | undefined

  constructor(metadata: ColumnMetadata, driver: Driver, timeZone: string | undefined) {
    this.#timeZone = timeZone
    this.metadata = metadata
    this.name = metadata.databaseName
    this.quoted = pg.escapeIdentifier(this.name)
    this.#kind = kindOf(metadata, driver)
  }

  get isZoneless(): boolean {
    return this.#kind === KINDS['timestamp without time zone']
  }

  /** An expression of type text that loses nothing. */
  select(alias: string): string {
    return this.#asText(`${alias}.${this.quoted}`)
  }

  /** What `read` takes. A timestamp without a zone gives its instant, unless the field wants the wall clock. */
  selectValue(alias: string, shape?: Shape): string {
    if (!this.isZoneless || isWallClock(innermost(shape)?.type)) return this.select(alias)
    return this.#asText(shiftSql(`${alias}.${this.quoted}`, 'timestamptz', this.metadata.isArray, this.#timeZone))
  }

  /** Casts an expression that holds what `toParameter` or `toInput` gave to the column's type. */
  cast(input: string, type: string): string {
    if (!this.isZoneless) return `${input}::${type}`
    const { isArray } = this.metadata
    const wall = shiftSql(`${input}::timestamptz${isArray ? '[]' : ''}`, 'timestamp', isArray, this.#timeZone)
    // Only an instant has an offset.
    return `(CASE WHEN strpos(${input}, '+') > 0 THEN ${wall}::${type} ELSE ${input}::${type} END)`
  }

  /** The value for a payload, after any transformer. */
  read(selected: string | null, shape?: Shape): unknown {
    const kind = this.#kind
    const transformers = this.#transformers()
    if (transformers.length === 0) return this.#each(selected, shape, (item, type) => kind.read(item, type))
    const hydrated = this.#each(selected, undefined, (item) => (kind.hydrate ?? kind.read)(item, undefined))
    const value = transformers.reduceRight((each, transformer) => transformer.from(each), hydrated)
    return fitValue(value, shape?.type)
  }

  /** The inverse of `read`: text for `cast`. */
  toParameter(decoded: unknown, shape?: Shape): string | null {
    const transformers = this.#transformers()
    const value = transformers.reduce((each, transformer) => transformer.to(each), decoded)
    if (value === null || value === undefined) return null
    const described = transformers.length === 0 ? shape : undefined
    if (!this.metadata.isArray) return this.#write(value, described)
    if (Array.isArray(value)) return this.#writeList(value, described)
    throw this.#refuses(value)
  }

  /** Turns what `select` gave into input for the same column. */
  toInput(selected: string | null): string | null {
    return selected !== null && this.metadata.isArray ? arrayLiteral(JSON.parse(selected), String) : selected
  }

  /** What `select` gave, without the session's time zone. */
  stableText(selected: string): string {
    return this.#kind === KINDS['timestamp with time zone'] ? String(this.#kind.read(selected, undefined)) : selected
  }

  #asText(value: string): string {
    const { viaJson } = this.#kind
    if (this.metadata.isArray) return `to_json(${value}${viaJson ? '' : '::text[]'})::text`
    return viaJson ? `(to_json(${value}) #>> '{}')` : `${value}::text`
  }

  #transformers(): { from(value: unknown): unknown; to(value: unknown): unknown }[] {
    const { transformer } = this.metadata
    return transformer ? [transformer].flat() : []
  }

  #each(selected: string | null, shape: Shape | undefined, read: (item: string, type?: string) => unknown): unknown {
    if (selected === null) return null
    if (!this.metadata.isArray) return read(selected, shape?.type)
    const nested = (item: unknown, each: Shape | undefined): unknown => {
      if (Array.isArray(item)) return item.map((inner) => nested(inner, each?.items))
      return item === null ? null : read(item as string, each?.type)
    }
    return nested(JSON.parse(selected), shape)
  }

  #write(value: unknown, shape: Shape | undefined): string {
    const written = this.#kind.write(value, shape?.type)
    if (written === undefined) throw this.#refuses(value)
    return written
  }

  #writeList(list: unknown[], shape: Shape | undefined): string {
    // In an array of JSON, an inner list is an item and no further dimension.
    const nests = this.#kind !== KINDS.json
    const items = nests ? innermost(shape?.items) : shape?.items
    return arrayLiteral(list, (item) => this.#write(item, items), nests)
  }

  #refuses(value: unknown): DeimosError {
    const { entityMetadata, propertyPath, type, isArray } = this.metadata
    const name = `${typeof type === 'function' ? type.name : type}${isArray ? '[]' : ''}`
    return new DeimosError(
      'PAYLOAD_INVALID',
      `${entityMetadata.name}.${propertyPath} (${name}) cannot take this ${Array.isArray(value) ? 'array' : typeof value}. ` +
        'Convert the value in a hook or a column transformer.',
    )
  }
}

function innermost(shape: Shape | undefined): Shape | undefined {
  return shape?.items ? innermost(shape.items) : shape
}

function arrayLiteral(list: unknown[], write: (item: unknown) => string, nests = true): string {
  const items = list.map((item) => {
    if (item === null || item === undefined) return 'NULL'
    return nests && Array.isArray(item) ? arrayLiteral(item, write) : `"${write(item).replace(/["\\]/g, '\\$&')}"`
  })
  return `{${items.join(',')}}`
}

function kindOf(metadata: ColumnMetadata, driver: Driver): ColumnKind {
  const declared = String(metadata.type)
  if (TYPEORM_FORMATS.includes(declared)) {
    const bare: ColumnMetadata = Object.assign(Object.create(metadata), { transformer: undefined, isArray: false })
    return {
      read: (value) => driver.prepareHydratedValue(value, bare),
      write: (value) =>
        text.write(typeof value === 'object' ? driver.preparePersistentValue(value, bare) : value, undefined),
    }
  }
  const oid = PG_OBJECTS[declared]
  if (oid) {
    const write = (value: unknown): string | undefined => {
      const bare = Object.assign(Object.create(metadata), { transformer: undefined })
      const own = (value as { toPostgres?: () => string }).toPostgres?.()
      return text.write(own ?? driver.preparePersistentValue(value, bare), undefined)
    }
    return { ...text, hydrate: (value) => pg.types.getTypeParser(oid)(value), write }
  }
  return KINDS[declared] ?? KINDS[driver.normalizeType(metadata)] ?? text
}
