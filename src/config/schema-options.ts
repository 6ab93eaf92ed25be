import type { StandardSchemaV1 } from '@standard-schema/spec'
import { z } from 'zod'
import { text } from './option-types.js'
import { options } from './parse-options.js'
import { schemaBackendOption } from './schemas-config.js'

const validator = z.custom<StandardSchemaV1>((value) => (value as StandardSchemaV1 | null)?.['~standard'] !== undefined)

/** The options by which producers and consumers say how their messages are encoded. */
export const schemaOptions = {
  schema: z.union([text, validator], "expected a schema's full name, or a Standard Schema validator").optional(),
  key: z
    .union(
      [z.enum(['none', 'plain']), options({ field: text }), options({ schema: text })],
      "expected 'none', 'plain', { field } or { schema }",
    )
    .default('none'),
  schemaBackend: schemaBackendOption.optional(),
}
