import { DeimosError } from '../../errors.js'
import type { ColumnMetadata } from '../rows/column.js'
import type { FieldShape, Shape } from '../rows/shape.js'
import { type RelationMetadata, type Source, sourceOf } from '../rows/sources.js'
import type { Table } from '../rows/table.js'
import type { Change, Values } from './change.js'
import type { Attributes } from './options.js'
import type { Link, Target } from './target.js'

/** Payloads without a schema may bring any names, so only so many are remembered. */
const MAX_NAMES = 2000

type Setter = (value: unknown, change: Change) => void

/** Turns the attributes of one entity, or of an object embedded in it, into a change of its row. */
export class AttributeReader {
  readonly #target: Target
  readonly #fields: FieldShape[] | undefined
  readonly #prefix: string
  readonly #setters = new Map<string, Setter | undefined>()

  constructor(target: Target, fields: FieldShape[] | undefined, prefix = '') {
    this.#target = target
    this.#fields = fields
    this.#prefix = prefix
  }

  read(attributes: unknown): Change {
    const { softDelete } = this.#target
    // A message for a soft-deleted row brings it back.
    const values: Values = new Map(softDelete ? [[softDelete, null]] : [])
    const change: Change = { isDelete: false, values, related: undefined }
    this.readInto(attributes, change)
    return change
  }

  /** Passes over names that the entity does not have. */
  readInto(attributes: unknown, change: Change): void {
    const record = recordOf(attributes, `${this.#target.table.metadata.name}${this.#prefix && `.${this.#prefix}*`}`)
    for (const name of Object.keys(record)) {
      if (record[name] !== undefined) this.#setter(name)?.(record[name], change)
    }
  }

  has(name: string): boolean {
    return this.#setter(name) !== undefined
  }

  #setter(name: string): Setter | undefined {
    if (this.#setters.has(name)) return this.#setters.get(name)
    const shape = this.#fields?.find((field) => field.name === name)
    const setter = this.#setterFor(sourceOf(this.#target.table, name, shape, this.#prefix))
    if (this.#setters.size < MAX_NAMES) this.#setters.set(name, setter)
    return setter
  }

  #setterFor(source: Source): Setter | undefined {
    const { shape } = source
    if (source.kind === 'none') return undefined
    if (source.kind === 'embedded') return this.#embedded(`${this.#prefix}${source.name}.`, shape)
    if (source.kind === 'relation') {
      const link = this.#target.links.find(({ relation }) => relation === source.relation)
      const setKey = foreignKeySetter(this.#target.table, source.relation, shape)
      return link ? linkSetter(link, shape, setKey) : setKey
    }
    const { column } = source
    const { asExpression, isGenerated, isDiscriminator } = column.metadata
    // A child entity's rows are of its own kind, whatever the payload says.
    if (asExpression || (isDiscriminator && this.#target.table.metadata.tableType === 'entity-child')) return () => {}
    return (value, { values }) => {
      if (value !== null || !isGenerated) values.set(column, column.toParameter(value, shape))
    }
  }

  #embedded(prefix: string, shape: Shape | undefined): Setter {
    const reader = new AttributeReader(this.#target, shape?.fields, prefix)
    const columns = this.#target.table.columns.filter(({ metadata }) => metadata.propertyPath.startsWith(prefix))
    return (value, change) => {
      if (value !== null) reader.readInto(value, change)
      else for (const column of columns) change.values.set(column, null)
    }
  }
}

/** Takes the related row's id, or a record that holds it. It does nothing on the side that has no foreign key. */
function foreignKeySetter(table: Table, relation: RelationMetadata, shape: Shape | undefined): Setter {
  const other = table.related(relation.inverseEntityMetadata)
  const parts = (relation.isManyToMany ? [] : relation.joinColumns).map((each) => {
    const referenced = other.columnOf(each.referencedColumn as ColumnMetadata)
    const names = [referenced.metadata.propertyName, referenced.name]
    const inner = shape?.fields?.find(({ name }) => names.includes(name))
    return { column: table.columnOf(each), referenced, names, inner }
  })
  return (value, { values }) => {
    for (const { column, referenced, names, inner } of parts) {
      const part = isRecord(value) ? value[names.find((name) => value[name] !== undefined) ?? ''] : value
      if (part === undefined) {
        const path = `${table.metadata.name}.${relation.propertyPath}`
        throw new DeimosError('PAYLOAD_INVALID', `${path} has no "${names[0]}". Give it, or list it in "relations".`)
      }
      values.set(column, part === null ? null : referenced.toParameter(part, inner))
    }
  }
}

function linkSetter(link: Link, shape: Shape | undefined, setKey: Setter): Setter {
  const { target, relation, kind } = link
  const reader = new AttributeReader(target, (shape?.items ?? shape)?.fields)
  const isList = relation.isOneToMany || relation.isManyToMany
  const [id, ...more] = target.key
  const read = (item: unknown): Change =>
    reader.read(kind === 'junction' && id && more.length === 0 && !isRecord(item) ? { [id.name]: item } : item)
  return (value, change) => {
    if (isList && value !== null && !Array.isArray(value)) {
      throw new DeimosError('PAYLOAD_INVALID', `${relation.entityMetadata.name}.${relation.propertyPath} takes a list.`)
    }
    const isKeyOnly = kind === 'parent' && !isRecord(value)
    if (isKeyOnly) setKey(value, change)
    change.related ??= new Map()
    change.related.set(link, value === null || isKeyOnly ? [] : [value].flat().map(read))
  }
}

function isRecord(value: unknown): value is Attributes {
  if (typeof value !== 'object' || value === null) return false
  return !(Array.isArray(value) || value instanceof Date || value instanceof Uint8Array)
}

function recordOf(value: unknown, subject: string): Attributes {
  if (isRecord(value)) return value
  const message = `${subject} takes an object of values. Make one in the "attributes" hook.`
  throw new DeimosError('PAYLOAD_INVALID', message)
}
