import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { PrimitiveName } from './schema-backends/avro/types.js'

/** `deimos generate types` adds `'shop.Order': { input: OrderInput; output: Order }` here for each schema. */
// biome-ignore lint/suspicious/noEmptyInterface: filled by declaration merging
export interface Schemas {}

/** Any text, until types have been generated. */
export type SchemaName = [keyof Schemas] extends [never] ? string : keyof Schemas | PrimitiveName

/** A schema from which the payload's type follows. */
export type TypedSchema = keyof Schemas | StandardSchemaV1

/**
 * For the overload that takes a type argument. It refuses a typed schema that comes without one, or else a handler
 * of the wrong type, which the typed overload refused, would compile here.
 */
export type UnlessTyped<Schema> = { schema?: [Schema] extends [TypedSchema] ? never : Schema }

/** What a producer of the schema takes. */
export type InputOf<Schema> = Side<Schema, 'input'>

/** What a consumer of the schema gets. */
export type OutputOf<Schema> = Side<Schema, 'output'>

type Side<Schema, Which extends 'input' | 'output'> = Schema extends StandardSchemaV1
  ? NonNullable<Schema['~standard']['types']>[Which]
  : Schema extends keyof Schemas
    ? Schemas[Schema][Which & keyof Schemas[Schema]]
    : never
