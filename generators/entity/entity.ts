import { existsSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { parse } from 'jsonc-parser'
import { topicName } from '../../src/config/option-types.js'
import { parseOptions } from '../../src/config/parse-options.js'
import type { SchemasSettings } from '../../src/config/schemas-config.js'
import { DeimosError } from '../../src/errors.js'
import { keySchemaOfField } from '../../src/schema-backends/avro/key-schema.js'
import { SchemaStore } from '../../src/schema-backends/avro/schema-store.js'
import { type Field, type RecordType, shortName } from '../../src/schema-backends/avro/types.js'
import type { KeyConfig } from '../../src/schema-backends/schema-backend.js'
import { type Generated, pathOf } from '../files.js'
import { type MigrationOptions, migrationFile, runStep } from '../migration.js'
import { isReserved, kebabCase, pascalCase, snakeCase } from '../names.js'
import { keyOf, type TargetOptions } from '../parts/choose-target.js'
import { Part, targetLines } from '../parts/part.js'
import { identityLines } from '../parts/templates.js'
import type { Project } from '../project.js'
import { quote } from '../source-text.js'
import { checkTableName, columnsOf } from './columns.js'
import { createTable, entityClass, entitySchemaObject } from './templates.js'

export interface EntityOptions extends Omit<TargetOptions, 'schema'>, MigrationOptions {
  name?: string
  table?: string
  topic?: string
  group?: string
  entities?: string
}

/** What the entity's file and its consumer's import. */
const IMPORTED = ['Column', 'Deimos', 'Entity', 'EntitySchema', 'PrimaryColumn']

/** An entity, its table's migration, and a consumer that keeps the table in step with a topic. */
export function entityFiles(
  project: Project,
  settings: SchemasSettings,
  schema: string,
  options: EntityOptions,
): Generated {
  const store = new SchemaStore(settings.path)
  const record = recordOf(store, schema)
  const name = options.name ?? shortName(schema)
  const { table = snakeCase(name), topic = kebabCase(shortName(schema)), group } = options
  checkTableName(table)
  parseOptions(topicName, topic, `topic "${topic}"`)
  const key = keyOf(options, record)
  const keyFields = keyFieldsOf(key, record, store)
  const fields = [...keyFields.filter((each) => !record.fields.some((own) => own.name === each.name)), ...record.fields]
  const wanted = pascalCase(name)
  const className = isReserved(wanted) || IMPORTED.includes(wanted) ? `${wanted}Row` : wanted
  const columns = columnsOf(
    fields,
    keyFields.map((field) => field.name),
  )
  const model = { className, table, doc: record.attributes.doc, columns }
  const entity = {
    folder: options.entities ?? entitiesFolder(project),
    name: `${kebabCase(name)}.${project.extension}`,
    content: project.isTypeScript ? entityClass(model) : entitySchemaObject(model),
  }
  const migration = migrationFile(project, createTable(model), options)
  const part = new Part(project, 'consumer', `${name} rows`)
  const consumer = part.file(
    `entityConsumer(deimos, ${className}, `,
    [...targetLines({ topic, schema, key }), ...identityLines(project, { name: `${name} rows`, group })],
    [
      "import { entityConsumer } from 'deimos-ts/typeorm'",
      `import { ${className} } from ${quote(project.specifier(part.path, pathOf(entity)))}`,
    ],
  )
  const steps = [
    ...(project.isTypeScript && lacksDecorators() ? ['Turn on "experimentalDecorators" in tsconfig.json.'] : []),
    `Add ${className} to your DataSource's "entities".`,
    runStep(migration, options),
    part.wiring(),
    ...(options.topic === undefined ? [`Check the topic in ${part.path}: "${topic}" is a guess.`] : []),
  ]
  return { files: [entity, migration, consumer], steps }
}

function recordOf(store: SchemaStore, name: string): RecordType {
  const type = store.get(name)
  if (type.kind === 'record') return type
  throw new DeimosError('ARGUMENT_INVALID', `${name} is no record, so it has no fields to make columns of.`)
}

function keyFieldsOf(key: KeyConfig, record: RecordType, store: SchemaStore): Field[] {
  const keyRecord =
    typeof key === 'string'
      ? undefined
      : 'field' in key
        ? keySchemaOfField(record, key.field)
        : recordOf(store, key.schema)
  if (keyRecord && keyRecord.fields.length > 0) return keyRecord.fields
  const names = record.fields.map(({ name }) => name).join(', ')
  throw new DeimosError(
    'ARGUMENT_INVALID',
    `The table needs a primary key. Pass --key (one of ${names}) or --key-schema.`,
  )
}

function entitiesFolder({ root }: Project): string {
  const usual = posix.join(root, 'entity')
  return existsSync(usual) ? usual : posix.join(root, 'entities')
}

function lacksDecorators(): boolean {
  const tsconfig = existsSync('tsconfig.json') ? parse(readFileSync('tsconfig.json', 'utf8')) : undefined
  return !tsconfig?.extends && !tsconfig?.compilerOptions?.experimentalDecorators
}
