import type { StandardSchemaV1 } from '@standard-schema/spec'

/** `deimos generate types` adds `'shop.Order': { input: OrderInput; output: Order }` here for each schema. */
// biome-ignore lint/suspicious/noEmptyInterface: filled by declaration merging
export interface Schemas {}

/** Any text, until types have been generated. */
export type SchemaName = [keyof Schemas] extends [never] ? string : keyof Schemas

/** A schema from which the payload's type follows. */
export type TypedSchema = keyof Schemas | StandardSchemaV1

/** What a producer of the schema takes. */
export type InputOf<Schema> = Side<Schema, 'input'>

/** What a consumer of the schema gets. */
export type OutputOf<Schema> = Side<Schema, 'output'>

type Side<Schema, Which extends 'input' | 'output'> = Schema extends StandardSchemaV1
  ? NonNullable<Schema['~standard']['types']>[Which]
  : Schema extends keyof Schemas
    ? Schemas[Schema][Which & keyof Schemas[Schema]]
    : never
