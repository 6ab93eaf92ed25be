import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Runtime } from '../runtime.js'
import { type AvroType, isNamed, isPrimitiveName } from '../schema-backends/avro/types.js'
import { andThen } from '../schema-backends/format.js'
import { isRecord } from '../schema-backends/mismatch.js'
import type { SchemaBackend, SchemaBackendName, SchemaRef } from '../schema-backends/schema-backend.js'
import type { EventSettings } from './event-options.js'

/** An event as it is on the wire. */
export interface EventPayload {
  type: string
  event_time: unknown
  body: unknown
}

export interface EventEncoding {
  /** Of the whole payload. */
  schema: SchemaRef | undefined
  schemaBackend: SchemaBackendName | SchemaBackend
}

/** Turns the schema of an event's body into that of its payload. */
export function eventEncoding(runtime: Runtime, { type, schema, schemaBackend: given }: EventSettings): EventEncoding {
  const { schemas } = runtime.settings
  const needsJson = schemas.backend === 'plain' || (isAvro(schemas.backend) && typeof schema !== 'string')
  const schemaBackend = given ?? (needsJson ? 'json' : schemas.backend)
  if (typeof schema !== 'string') return { schemaBackend, schema: schema && validatorAround(schema) }
  if (!isAvro(schemaBackend)) return { schemaBackend, schema }
  const { store } = runtime.schemas
  const body = store.get(schema)
  // Under one subject for the topic, each type of event would be an incompatible version of the others.
  const subjectNameStrategy = schemas.registry.subjectNameStrategy === 'record' ? 'record' : 'topic-record'
  const json = isWholeEvent(body) ? schema : recordAround(type, schema, body)
  return { schemaBackend, schema: store.define(json, { subjectNameStrategy }) }
}

function isAvro(backend: SchemaBackendName | SchemaBackend): boolean {
  return typeof backend === 'string' && backend.startsWith('avro-')
}

/** Streamy's schema files describe the whole payload. */
function isWholeEvent(type: AvroType): boolean {
  const names = type.kind === 'record' ? type.fields.map(({ name }) => name) : []
  return names.sort().join() === 'body,event_time,type'
}

/** Named after the event's type, as Streamy names it. */
function recordAround(type: string, bodyName: string, body: AvroType): unknown {
  const name = type.replace(/\W/g, '_').replace(/^\d/, '_$&')
  const isTaken = isPrimitiveName(name) || (isNamed(body) && body.name === name)
  return {
    type: 'record',
    name: isTaken ? `${name}_event` : name,
    fields: [
      { name: 'type', type: 'string' },
      { name: 'event_time', type: { type: 'long', logicalType: 'timestamp-micros' } },
      { name: 'body', type: bodyName },
    ],
  }
}

function validatorAround(body: StandardSchemaV1): StandardSchemaV1 {
  const validate = (payload: unknown): ReturnType<StandardSchemaV1.Props['validate']> => {
    if (!isRecord(payload)) return { issues: [{ message: 'expected { type, event_time, body }' }] }
    return andThen(body['~standard'].validate(payload.body), (result) =>
      result.issues
        ? { issues: result.issues.map(({ message, path = [] }) => ({ message, path: ['body', ...path] })) }
        : { value: { ...payload, body: result.value } },
    )
  }
  return { '~standard': { version: 1, vendor: 'deimos', validate } }
}
