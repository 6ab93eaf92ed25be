import type { EntityManager, ObjectLiteral } from 'typeorm'
import { suggest } from '../../config/parse-options.js'
import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'
import type { TopicProducer } from '../../producers/topic-producer.js'
import type { SchemaBackends } from '../../schema-backends/schema-backends.js'
import { fitValue } from './column-kinds.js'
import { loadEntities } from './load-entities.js'
import type { PayloadSettings } from './payload-options.js'
import { type Cells, type Fields, relationsAlong, Selection } from './selection.js'
import { type FieldShape, payloadFields } from './shape.js'
import { isProperty, type Source, sourceOf, sourceOfColumn, sourcesOf } from './sources.js'
import type { Table } from './table.js'

export interface Row {
  /** See `Table.idSql`. */
  id: string
  cells: Cells
  /** The values of the query's `extra`, as text. */
  extra: Cells
}

/** Pieces of SQL in which the table is `t`. */
export interface RowQuery {
  where?: string
  values?: readonly unknown[]
  /** What follows the condition: ORDER BY, LIMIT, FOR UPDATE OF t. */
  tail?: string
  extra?: readonly string[]
  /** In place of the table: anything with its columns. */
  from?: string
}

export interface RowMessage {
  key: unknown
  /** `null` for a soft-deleted row, and where the hook gave it. */
  payload: unknown
}

/** Reads an entity's rows exactly, and makes one producer's messages of them. It refuses a field with no source. */
export class RowReader {
  readonly table: Table
  readonly selection: Selection
  /** Whether messages depend on more than the cells: on a hook, a getter or a virtual column. */
  readonly loadsEntities: boolean
  readonly #producer: TopicProducer
  readonly #settings: PayloadSettings
  readonly #fields: (cells: Cells) => Fields
  readonly #keyFields: (cells: Cells) => Fields
  readonly #properties: Source[] = []
  readonly #deleteDate: number | undefined

  constructor(table: Table, producer: TopicProducer, settings: PayloadSettings, schemas: SchemaBackends) {
    this.table = table
    this.#producer = producer
    this.#settings = settings
    this.selection = new Selection(table, 't')
    for (const path of settings.relations) relationsAlong(table.metadata, path)
    const fields = payloadFields(schemas, producer.codec, producer.settings.schema)
    const unsourced = (path: string, source: Source): void => {
      if (source.kind === 'none' && isProperty(table, path)) this.#properties.push(source)
      else if (source.shape?.required && !settings.payload) throw this.#noSource(path, source)
    }
    this.#fields = this.selection.record(sourcesOf(table, fields), settings.relations, unsourced)
    this.#keyFields = this.selection.record(this.#keySources(fields), [], (path, source) => {
      if (!settings.payload && !isProperty(table, path) && source.shape?.required !== false) {
        throw this.#noSource(path, source)
      }
    })
    const hides = settings.softDeleted === 'tombstone'
    this.#deleteDate = table.deleteDate && hides ? this.selection.column(table.deleteDate) : undefined
    this.loadsEntities = settings.payload !== undefined || this.#properties.length > 0
  }

  /** One statement. Soft-deleted rows are among those it gives. */
  async select(database: Queryable, query: RowQuery = {}): Promise<Row[]> {
    const { where = 'true', values, tail = '', extra = [], from = this.table.quoted } = query
    const rows = await database.query<{ deimos_id: string; deimos_cells: Cells; deimos_extra: Cells }>(
      `SELECT ${this.table.idSql('t')} AS deimos_id, to_json(${this.selection.sql}) AS deimos_cells,
         to_json(ARRAY[${extra.map((each) => `(${each})::text`)}]::text[]) AS deimos_extra
       FROM ${from} AS t WHERE ${this.table.scopeSql('t')} AND (${where}) ${tail}`,
      values,
    )
    return rows.map((row) => ({ id: row.deimos_id, cells: row.deimos_cells, extra: row.deimos_extra }))
  }

  /** In the order of the rows. A row that went away before its entity was loaded gives `undefined`. */
  async messages(rows: readonly Row[], manager: EntityManager): Promise<(RowMessage | undefined)[]> {
    if (!this.loadsEntities || rows.length === 0) return rows.map((row) => this.#message(row, this.#fields(row.cells)))
    const { relations, payload: hook } = this.#settings
    const ids = rows.map(({ id }) => id)
    const entities = await loadEntities(this.table, manager, ids, relations)
    const messages: (RowMessage | undefined)[] = []
    for (const row of rows) {
      const entity = entities.get(row.id)
      const fields = entity && this.#withProperties(row, entity)
      const payload = fields && hook ? await hook(fields, entity, manager) : fields
      if (fields && payload === undefined) {
        throw new DeimosError('PAYLOAD_INVALID', `The "payload" hook of "${this.#producer.name}" returned nothing.`)
      }
      messages.push(fields && this.#message(row, payload, fields))
    }
    return messages
  }

  /** The key by the cells alone, for a row that is gone. Hooks and getters have no part in it. */
  keyOf(row: Row): unknown {
    return this.#key(row, this.#fields(row.cells))
  }

  #message(row: Row, payload: unknown, fields = payload): RowMessage {
    const isHidden = this.#deleteDate !== undefined && row.cells[this.#deleteDate] !== null
    return { key: this.#key(row, payload ?? fields), payload: isHidden ? null : payload }
  }

  #key(row: Row, payload: unknown): unknown {
    const { key, keyOf } = this.#producer.settings
    if (key === 'none') return undefined
    const own = this.#producer.encoder.keyOf(payload)
    if (keyOf) return own
    if (key === 'plain') return this.table.plainKey(row.id)
    const stored = this.#keyFields(row.cells)
    return 'field' in key ? (own ?? stored[key.field]) : { ...(own as Fields), ...stored }
  }

  #keySources(fields: FieldShape[] | undefined): Source[] {
    const { key, keyOf } = this.#producer.settings
    if (keyOf || typeof key === 'string') return []
    if ('field' in key) {
      const shape = fields?.find(({ name }) => name === key.field)
      return [sourceOf(this.table, key.field, shape)]
    }
    const keyFields = this.#producer.codec.keyFields?.()
    if (keyFields) return sourcesOf(this.table, keyFields)
    return this.table.primary.map(sourceOfColumn)
  }

  #withProperties(row: Row, entity: ObjectLiteral): Fields {
    const fields = this.#fields(row.cells)
    for (const { name, shape } of this.#properties) fields[name] = fitValue(entity[name], shape?.type)
    return fields
  }

  #noSource(path: string, source: Source): DeimosError {
    const { name } = this.table.metadata
    const known = this.table.columns.map(({ metadata }) => metadata.propertyPath)
    const fix =
      source.kind === 'relation'
        ? `Add "${path}" to "relations".`
        : `${name} has no such property or column (${suggest(path, known)}). ` +
          'Rename one of them, give the field a default, or fill it in the "payload" hook.'
    return new DeimosError(
      'CONFIG_INVALID',
      `The required field "${path}" of producer "${this.#producer.name}" has no source. ${fix}`,
    )
  }
}
