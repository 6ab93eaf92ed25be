import { DeimosError } from '../../errors.js'
import { andThen, codecOf, type Format, textFormat } from '../format.js'
import { isRecord } from '../mismatch.js'
import type { CodecTarget, SchemaBackend, SchemaField } from '../schema-backend.js'
import { fillerOf, filling } from './auto-fill.js'
import type { AvroBinary } from './binary.js'
import { keySchemaOfField } from './key-schema.js'
import type { SchemaStore } from './schema-store.js'
import { type AvroType, isNamed, isRequired, withoutNull } from './types.js'

export type Side = 'value' | 'key'

/** What tells the Avro backends apart: how a message says which schema it was written with. */
export interface Framing {
  encoder(type: AvroType, target: CodecTarget, side: Side): Format['encode']
  /** With no type, it gives values as they were written. */
  decoder(type: AvroType | undefined): Format['decode']
}

/** The schemas of a target. It has none for a payload that is only read, or for a key that is plain. */
export function schemasOf({ schema, key, topic }: CodecTarget, store: SchemaStore): Record<Side, AvroType | undefined> {
  if (schema !== undefined && typeof schema !== 'string') {
    const fix = `give an Avro schema's name, or set schemaBackend: 'json'`
    throw new DeimosError(
      'CONFIG_INVALID',
      `The schema of topic "${topic}" is a validator, which Avro cannot use: ${fix}`,
    )
  }
  const value = schema === undefined ? undefined : store.get(schema)
  if (typeof key === 'string') return { value, key: undefined }
  return { value, key: 'schema' in key ? store.get(key.schema) : value && keySchemaOfField(value, key.field) }
}

export function avroBackend(store: SchemaStore, binary: AvroBinary, framing: Framing): SchemaBackend {
  return {
    codec(target) {
      const { value, key } = schemasOf(target, store)
      const noSchema = (): never => {
        const fix = `give its producer a schema, or set schemaBackend: 'json'`
        throw new DeimosError('CONFIG_INVALID', `Avro needs a schema to write to topic "${target.topic}": ${fix}`)
      }
      const validate = value ? compiledOnUse(() => filling(value, binary.encoder(value))) : noSchema
      const readBack = value ? compiledOnUse(() => binary.decoder(value, value)) : noSchema
      const payload = {
        encode: value ? filling(value, framing.encoder(value, target, 'value')) : noSchema,
        decode: framing.decoder(value),
        validate,
        coerce: (given: unknown) => readBack(validate(given)),
      }
      const keyRecord = { encode: key ? framing.encoder(key, target, 'key') : noSchema, decode: framing.decoder(key) }
      const config = target.key
      const isField = typeof config !== 'string' && 'field' in config
      const keyFormat = isField ? fieldOf(keyRecord, config.field) : typeof config === 'string' ? textFormat : keyRecord
      return {
        ...codecOf(value && isNamed(value) ? { ...target, schema: value.name } : target, payload, keyFormat),
        fields: () => fieldsOf(value, true),
        keyFields: () => (isField ? undefined : fieldsOf(key, false)),
      }
    },
  }
}

export function compiledOnUse<In, Out>(compile: () => (input: In) => Out): (input: In) => Out {
  let run: ((input: In) => Out) | undefined
  return (input) => {
    run ??= compile()
    return run(input)
  }
}

function fieldOf(record: Format, name: string): Format {
  const unwrap = (key: unknown): unknown => (isRecord(key) && Object.hasOwn(key, name) ? key[name] : key)
  return {
    encode: (value) => record.encode({ [name]: value }),
    decode: (bytes) => andThen(record.decode(bytes), unwrap),
  }
}

function fieldsOf(type: AvroType | undefined, isFilledIn: boolean): SchemaField[] | undefined {
  if (type?.kind !== 'record') return undefined
  return type.fields.map((field) => {
    const { logical, kind } = withoutNull(field.type)
    return { name: field.name, required: isRequired(field) && !(isFilledIn && fillerOf(field)), type: logical ?? kind }
  })
}
