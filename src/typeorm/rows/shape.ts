import { type AvroType, isRequired, withoutNull } from '../../schema-backends/avro/types.js'
import type { Codec, SchemaField, SchemaRef } from '../../schema-backends/schema-backend.js'
import type { SchemaBackends } from '../../schema-backends/schema-backends.js'

/** What a schema says of a value. Where no schema lists types, as with `json`, there is no shape. */
export interface Shape {
  /** As in `SchemaField`. */
  type: string
  /** Of a record. */
  fields?: FieldShape[] | undefined
  /** Of an array. */
  items?: Shape | undefined
}

export type FieldShape = SchemaField & Shape

/** The fields of a payload. Those of an Avro schema come with what is nested in them. */
export function payloadFields(
  schemas: SchemaBackends,
  codec: Codec,
  schema: SchemaRef | undefined,
): FieldShape[] | undefined {
  const fields = codec.fields?.()
  if (!fields || typeof schema !== 'string') return fields
  const nested = shapeOf(avroTypeOf(schemas, schema))?.fields
  return fields.map((field) => ({ ...nested?.find(({ name }) => name === field.name), ...field }))
}

function avroTypeOf(schemas: SchemaBackends, name: string): AvroType | undefined {
  try {
    return schemas.store.get(name)
  } catch {
    // The codec has found its schema, so it is a user's own backend that keeps it elsewhere.
    return undefined
  }
}

function shapeOf(given: AvroType | undefined, seen = new Map<AvroType, Shape>()): Shape | undefined {
  if (!given) return undefined
  const type = withoutNull(given)
  const known = seen.get(type)
  if (known) return known
  const shape: Shape = { type: type.logical ?? type.kind }
  seen.set(type, shape)
  if (type.kind === 'array') shape.items = shapeOf(type.items, seen)
  if (type.kind === 'record') {
    const fields: FieldShape[] = []
    shape.fields = fields
    for (const field of type.fields) {
      fields.push({ ...(shapeOf(field.type, seen) as Shape), name: field.name, required: isRequired(field) })
    }
  }
  return shape
}
