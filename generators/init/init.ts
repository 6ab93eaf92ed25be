import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { DeimosError } from '../../src/errors.js'
import { parseSchema } from '../../src/schema-backends/avro/parse-schema.js'
import type { AvroType } from '../../src/schema-backends/avro/types.js'
import type { Generated, GeneratedFile, WriteOptions } from '../files.js'
import { Part, type Target } from '../parts/part.js'
import { consumerFile, identityLines, producerFile } from '../parts/templates.js'
import type { Project } from '../project.js'
import { schemaFile } from '../schema/schema-file.js'
import { quote, source } from '../source-text.js'
import { schemasIn } from '../types/named-schemas.js'
import { defaultTypesPath, typesFile } from '../types/types-file.js'
import { addScripts, testPlan } from './scripts.js'
import { EXAMPLE_SCHEMA, instanceSource, TSCONFIG, testSource } from './templates.js'

const SCHEMA = 'example.Order'
const TARGET: Target = { topic: 'orders', schema: SCHEMA, key: { field: 'id' } }

/** A config, and an example of each part with a test that needs no service. */
export function initFiles(project: Project, { force = false }: WriteOptions): Generated {
  const config = `deimos.config.${project.extension}`
  if (project.configFile !== undefined && project.configFile !== config) {
    const message = `This app has a ${project.configFile} already. Add to it with \`deimos generate\`, or move it away.`
    throw new DeimosError('ARGUMENT_INVALID', message)
  }
  // A compiler whose root is src cannot import from above it.
  const isInside = project.isTypeScript && project.kafkaFolder === 'src/kafka'
  const instance = isInside ? 'src/kafka/deimos.ts' : config
  const producer = new Part(project, 'producer', 'orders')
  const consumer = new Part(project, 'consumer', 'orders')
  const schemas = existsSync('schemas') ? schemasIn('schemas') : new Map<string, AvroType>()
  const test = testPlan(project)
  const kept = addScripts(project, test.command, force)
  const isNewTypeScript = project.isTypeScript && project.isEmpty
  const files = [
    ...(isInside
      ? [fileOf(config, source(`export { default } from ${quote(project.specifier(config, instance))}`))]
      : []),
    fileOf(instance, instanceSource(project, instance, [consumer, producer])),
    schemaFile('schemas', SCHEMA, EXAMPLE_SCHEMA),
    typesFile(defaultTypesPath(project), schemas.set(SCHEMA, parseSchema(EXAMPLE_SCHEMA)), {
      longs: 'auto',
      keepMicroseconds: false,
    }),
    producerFile(producer, TARGET),
    consumerFile(consumer, TARGET, identityLines(project, {})),
    fileOf(test.path, testSource(test.runner, project.specifier(test.path, instance))),
    ...(isNewTypeScript ? [fileOf('tsconfig.json', TSCONFIG)] : []),
    { ...fileOf('package.json', project.packageJson.bytes), replaces: () => true },
  ]
  const steps = [
    ...(isInstalled('deimos-ts') ? [] : ['Install deimos-ts in this folder, from its tarball or its git URL.']),
    ...(test.command.startsWith('jiti') && !isInstalled('jiti') ? ['Run `npm install --save-dev jiti`.'] : []),
    ...kept,
    ...(isInside && existsSync('tsconfig.build.json')
      ? [`Add "${config}" to "exclude" in tsconfig.build.json, so that your build's layout stays as it is.`]
      : []),
    'Run the test, which needs no broker: `npm run deimos:test`.',
    'With Kafka at localhost:9092, or at $KAFKA_BROKERS, run the consumer: `npm run deimos:start`.',
    `Publish from your code, with \`orders\` from ${instance}:\n  await orders.publish({ id: 1, customer: 'c-7', total: '19.90' })`,
    'Add your own: `npx deimos generate producer payments`. `npx deimos generate --help` lists the rest.',
  ]
  return { files, steps }
}

function fileOf(name: string, content: string | Buffer): GeneratedFile {
  return { folder: '.', name, content }
}

function isInstalled(name: string): boolean {
  const folders = createRequire(resolve('package.json')).resolve.paths(name) ?? []
  return folders.some((folder) => existsSync(join(folder, name)))
}
