import { suggest } from '../../config/parse-options.js'
import type { SchemaField } from '../../schema-backends/schema-backend.js'
import { invalidPoller } from '../poll-options.js'
import type { Relation } from '../relation.js'
import type { Feed } from '../row-source.js'
import type { PlainFeedSettings } from './plain-options.js'

export interface FieldSource {
  field: string
  column: string
  /** The field's type; empty when no schema gives it. */
  type: string
}

/** Which columns make one producer's payload and key. */
export interface RowMapping {
  payload: FieldSource[]
  /** Absent when the key comes from `keyOf` or from the payload, or there is none. */
  key: FieldSource[] | undefined
  keyColumns: string[]
  hook: PlainFeedSettings['payload']
}

/** With `keyFromColumns` the key may not depend on the payload, as a deleted row has none. */
export function mapRow(relation: Relation, { settings, producer }: Feed, keyFromColumns: boolean): RowMapping {
  const hook = (settings as PlainFeedSettings).payload
  const names = relation.columns.map(({ name }) => name)
  const refuse = (problem: string): Error => invalidPoller(relation.poller, `for "${producer.topic}", ${problem}`)
  const sourcesOf = (fields: readonly Omit<SchemaField, 'required'>[]): FieldSource[] =>
    fields.flatMap(({ name: field, type }) => {
      const column = [field, snakeCase(field)].find((each) => names.includes(each))
      return column ? { field, column, type } : []
    })

  const fields = producer.codec.fields?.() ?? names.map((name) => ({ name, type: '', required: false }))
  const payload = sourcesOf(fields)
  const unfed = fields.find(({ name, required }) => required && !payload.some(({ field }) => field === name))
  if (unfed && !hook) {
    const fix = 'Select it in "query", or give a "payload" hook'
    throw refuse(`the required field "${unfed.name}" has no column (${suggest(unfed.name, names)}). ${fix}`)
  }

  const { key, keyOf, keyColumns = relation.idColumns } = settings
  const given = keyColumns.map((name) => relation.column(name, 'keyColumns').name)
  if (keyOf || key === 'none') return { payload, hook, key: undefined, keyColumns: given }
  if (key === 'plain') {
    if (given.length > 1) throw refuse(`key: 'plain' takes one column. Give "keyOf", or one name in "keyColumns"`)
    return { payload, hook, key: given.map((column) => ({ field: column, column, type: 'string' })), keyColumns: given }
  }
  const keyFields =
    'field' in key
      ? [{ name: key.field, type: fields.find(({ name }) => name === key.field)?.type ?? '' }]
      : (producer.codec.keyFields?.() ?? given.map((name) => ({ name, type: '' })))
  const sources = sourcesOf(keyFields)
  const missing = keyFields.find(({ name }) => !sources.some(({ field }) => field === name))
  if (missing && (keyFromColumns || !hook)) {
    throw refuse(`the key's field "${missing.name}" has no column (${suggest(missing.name, names)}). Give "keyOf"`)
  }
  const fromPayload = missing || (hook && !keyFromColumns && 'field' in key)
  return { payload, hook, key: fromPayload ? undefined : sources, keyColumns: sources.map(({ column }) => column) }
}

function snakeCase(name: string): string {
  return name.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase()
}
