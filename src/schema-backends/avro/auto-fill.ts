import { randomUUID } from 'node:crypto'
import { isRecord } from '../mismatch.js'
import { familyOf } from './logical-types.js'
import { type AvroType, type Field, takesNull, withoutNull } from './types.js'

/** What makes the value of `message_id` or `timestamp`, if the field is one of them and its type can hold that. */
export function fillerOf(field: Field): (() => unknown) | undefined {
  const type = withoutNull(field.type)
  const kind = familyOf(type) ?? type.kind
  if (field.name === 'message_id') return kind === 'string' || kind === 'uuid' ? () => randomUUID() : undefined
  if (field.name !== 'timestamp') return undefined
  if (kind === 'string' || kind === 'timestamp' || kind === 'local-timestamp') return () => new Date()
  if (kind === 'long') return () => Date.now()
  return kind === 'int' ? () => Math.floor(Date.now() / 1000) : undefined
}

/** Wraps an encoder so that it fills in a copy of the payload first. */
export function filling<Result>(type: AvroType, encode: (payload: unknown) => Result): (payload: unknown) => Result {
  const fields = type.kind === 'record' ? type.fields : []
  const fillers = fields.flatMap((field) => {
    const make = fillerOf(field)
    return make ? [{ name: field.name, make, keepsNull: takesNull(field.type) }] : []
  })
  if (fillers.length === 0) return encode
  return (payload) => {
    if (!isRecord(payload)) return encode(payload)
    let filled = payload
    for (const { name, make, keepsNull } of fillers) {
      if (payload[name] !== undefined && (payload[name] !== null || keepsNull)) continue
      if (filled === payload) filled = copy(payload, fields)
      filled[name] = make()
    }
    return encode(filled)
  }
}

function copy(payload: Record<string, unknown>, fields: Field[]): Record<string, unknown> {
  // Adding a property to a spread copy is many times slower in V8.
  const result = Object.assign({}, payload)
  if (payload.constructor === Object) return result
  // A class may give a field by a getter, which a copy leaves behind.
  for (const { name } of fields) if (!(name in result)) result[name] = payload[name]
  return result
}
