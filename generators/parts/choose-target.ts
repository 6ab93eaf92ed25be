import { existsSync } from 'node:fs'
import { topicName } from '../../src/config/option-types.js'
import { parseOptions } from '../../src/config/parse-options.js'
import type { SchemasSettings } from '../../src/config/schemas-config.js'
import { DeimosError } from '../../src/errors.js'
import { keySchemaOfField } from '../../src/schema-backends/avro/key-schema.js'
import { parseSchema } from '../../src/schema-backends/avro/parse-schema.js'
import { SchemaStore } from '../../src/schema-backends/avro/schema-store.js'
import { type AvroType, shortName } from '../../src/schema-backends/avro/types.js'
import type { KeyConfig } from '../../src/schema-backends/schema-backend.js'
import type { Generated, GeneratedFile } from '../files.js'
import { pascalCase } from '../names.js'
import type { Project } from '../project.js'
import { schemaFile } from '../schema/schema-file.js'
import { schemasIn } from '../types/named-schemas.js'
import { defaultTypesPath, typesFile } from '../types/types-file.js'
import type { Target } from './part.js'

export interface TargetOptions {
  schema?: string
  /** A field, `none` or `plain`. */
  key?: string
  keySchema?: string
}

/** Checks what the options name, and fills in the rest. A topic that has no schema yet gets one to start from. */
export function chooseTarget(
  project: Project,
  settings: SchemasSettings,
  topic: string,
  options: TargetOptions,
): Generated & { target: Target } {
  parseOptions(topicName, topic, `topic "${topic}"`)
  if (typeof settings.backend !== 'string' || !settings.backend.startsWith('avro')) {
    return { target: { topic, schema: options.schema, key: keyOf(options, undefined) }, files: [], steps: [] }
  }
  const store = new SchemaStore(settings.path)
  const schemas = existsSync(settings.path) ? schemasIn(settings.path) : new Map<string, AvroType>()
  const found = options.schema ?? namesakeOf(topic, [...schemas.keys()])
  const schema = found ?? pascalCase(topic)
  const starter = { type: 'record', name: schema, fields: [{ name: 'id', type: 'long' }] }
  const type = found === undefined ? parseSchema(starter) : store.get(found)
  const key = keyOf(options, type)
  if (typeof key !== 'string') void ('field' in key ? keySchemaOfField(type, key.field) : store.get(key.schema))
  const target = { topic, schema, key }
  if (found !== undefined) return { target, files: [], steps: [] }
  const files: GeneratedFile[] = [schemaFile(settings.path, schema, starter)]
  const typesPath = defaultTypesPath(project)
  if (existsSync(typesPath)) files.push(typesFile(typesPath, schemas.set(schema, type), settings))
  return { target, files, steps: [`Add your fields to ${schema}.avsc, then run \`npx deimos generate types\`.`] }
}

export function keyOf({ key, keySchema }: TargetOptions, type: AvroType | undefined): KeyConfig {
  if (keySchema !== undefined) return { schema: keySchema }
  if (key !== undefined) return key === 'none' || key === 'plain' ? key : { field: key }
  return type?.kind === 'record' && type.fields.some(({ name }) => name === 'id') ? { field: 'id' } : 'none'
}

/** `shop.Order` for the topic "orders". */
function namesakeOf(topic: string, names: string[]): string | undefined {
  const wanted = pascalCase(topic).toLowerCase()
  const found = names.filter((name) => ['', 's', 'es'].some((end) => shortName(name).toLowerCase() + end === wanted))
  if (found.length < 2) return found[0]
  throw new DeimosError('ARGUMENT_INVALID', `Pass --schema, to choose between ${found.join(' and ')}.`)
}
