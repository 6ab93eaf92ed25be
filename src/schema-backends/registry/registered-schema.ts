import { z } from 'zod'
import { type Definition, definitionsIn, parseSchema } from '../avro/parse-schema.js'
import type { AvroType } from '../avro/types.js'
import { parseExact } from '../exact-json.js'

const reference = z.object({ name: z.string(), subject: z.string(), version: z.number() })

/** A schema as the registry's API carries it. */
export const registeredSchema = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  references: z.array(reference).nullish(),
})

export type RegisteredSchema = z.output<typeof registeredSchema>
export type SchemaReference = z.output<typeof reference>

const MAX_JSON_DEPTH = 1000

/** Parses a schema together with all that it refers to, directly or not. */
export function parseRegistered(schema: RegisteredSchema, referenced: RegisteredSchema[], isWriter: boolean): AvroType {
  const definitions = new Map<string, Definition>()
  for (const each of referenced) {
    for (const found of definitionsIn(parseExact(each.schema, MAX_JSON_DEPTH))) {
      if (!definitions.has(found.name)) definitions.set(found.name, found)
    }
  }
  return parseSchema(parseExact(schema.schema, MAX_JSON_DEPTH), { lookup: (name) => definitions.get(name), isWriter })
}

/** Fetches what a schema refers to, nearest first and each once. */
export async function collectReferences(
  root: RegisteredSchema,
  fetch: (reference: SchemaReference) => RegisteredSchema | Promise<RegisteredSchema>,
): Promise<RegisteredSchema[]> {
  const seen = new Set<string>()
  const found = [root]
  for (const schema of found) {
    for (const each of schema.references ?? []) {
      const key = `${each.version} ${each.subject}`
      if (seen.has(key)) continue
      seen.add(key)
      found.push(await fetch(each))
    }
  }
  return found.slice(1)
}
