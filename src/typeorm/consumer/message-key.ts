import { suggest } from '../../config/parse-options.js'
import { DeimosError } from '../../errors.js'
import type { SchemaField } from '../../schema-backends/schema-backend.js'
import type { Column } from '../rows/column.js'
import { sourceOf } from '../rows/sources.js'
import type { Table } from '../rows/table.js'
import type { Attributes, EntityConsumerSettings } from './options.js'
import type { Target } from './target.js'

/** The columns that find a message's row. `keyFields` are those of a key schema. */
export function keyColumns(table: Table, settings: EntityConsumerSettings, keyFields?: SchemaField[]): Column[] {
  const { key, findBy, keyAttributes: hook } = settings
  if (findBy) return findBy.map((name) => columnFor(table, name, '"findBy" names'))
  if (hook || typeof key === 'string') return table.primary
  const names = 'field' in key ? [key.field] : keyFields?.map(({ name }) => name)
  return names?.map((name) => columnFor(table, name, 'The key has the field')) ?? table.primary
}

function columnFor(table: Table, name: string, subject: string): Column {
  const source = sourceOf(table, name, { name, type: 'string', required: true })
  if (source.kind === 'column') return source.column
  const known = table.columns.map(({ metadata }) => metadata.propertyPath)
  throw new DeimosError(
    'CONFIG_INVALID',
    `${subject} "${name}", which is no column of ${table.metadata.name} (${suggest(name, known)}). ` +
      'Name the properties that find a row in "findBy".',
  )
}

/** What a decoded key says of its row. */
export function keyAttributes(target: Target, settings: EntityConsumerSettings, key: unknown): Attributes {
  const { key: config, keyAttributes: hook } = settings
  const names = target.key.map(({ metadata, name }) => (metadata.isVirtual ? name : metadata.propertyPath))
  if (hook) return hook(key)
  if (config === 'none') return {}
  if (typeof config === 'object' && 'schema' in config) return key as Attributes
  if (config !== 'plain') {
    // A field that is a column of its own does not stand for another.
    const isRenamed = names.length === 1 && !target.table.find(config.field)
    return { [isRenamed ? (names[0] as string) : config.field]: key }
  }
  const parts = names.length === 1 ? [key] : listIn(key)
  return parts.length === names.length ? Object.fromEntries(names.map((name, index) => [name, parts[index]])) : {}
}

/** The plain key of an entity producer with a composite primary key is a JSON list. */
function listIn(key: unknown): unknown[] {
  try {
    const list = JSON.parse(String(key))
    return Array.isArray(list) ? list : []
  } catch {
    return []
  }
}
