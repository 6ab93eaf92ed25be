import type { Features } from '../../src/features.js'
import type { Registration } from '../../src/schema-backends/registry/subjects.js'
import { attempt, type Finding, failed, type Outcome, ok, orOk, passed, skipped } from './finding.js'

export async function checkSchemas(features: Features): Promise<Finding[]> {
  const { runtime, producers, consumers } = features
  const { schemas, settings } = runtime
  const backendOf = (own: unknown): unknown => own ?? settings.schemas.backend
  const backends = [...producers.all, ...consumers.all].map((each) => backendOf(each.settings.schemaBackend))

  const usesAvro = backends.some((backend) => typeof backend === 'string' && backend.startsWith('avro-'))
  const files = usesAvro
    ? await attempt('schemas', `Correct that file, under ${settings.schemas.path}.`, async () =>
        ok(`${schemas.store.list().filter(({ isNested }) => !isNested).length} in ${settings.schemas.path} are valid.`),
      )
    : [skipped('schemas', 'No producer or consumer uses Avro.')]

  if (!backends.includes('avro-registry') && settings.schemas.backend !== 'avro-registry') {
    return [...files, skipped('registry', 'Nothing uses one.')]
  }
  const reach = 'Start the registry, or correct "schemas.registryUrl" and "schemas.registry".'
  const registry = await attempt('registry', reach, () => schemas.registry.ping().then(() => ok('It answers.')))
  if (!passed(registry)) return [...files, ...registry, skipped('subjects', 'They need the registry.')]

  const subjects = await attempt('subjects', 'Allow these credentials to read the subjects.', async () => {
    const registrations = producers.all
      .filter((each) => backendOf(each.settings.schemaBackend) === 'avro-registry')
      .flatMap(({ target }) => schemas.registrationsOf(target))
    const problems = await Promise.all(registrations.map((each) => checkSubject(features, each)))
    return orOk(problems.flat(), `The registry takes all ${registrations.length} that the producers write.`)
  })
  return [...files, ...registry, ...subjects]
}

/** Registers nothing. */
async function checkSubject({ runtime }: Features, { subject, type }: Registration): Promise<Outcome[]> {
  const { registry } = runtime.schemas
  if ((await registry.find(subject, type)) !== undefined) return []
  const { isCompatible, reasons } = await registry.checkCompatibility(subject, type)
  if (!isCompatible) {
    const fix = "Give new fields a default and keep the old ones' types, or publish to a new topic."
    return [failed(`The schema is not compatible with ${subject}: ${reasons.join('; ')}`, fix)]
  }
  if (runtime.settings.schemas.registry.autoRegister) return []
  const fix = 'Register it, or turn "schemas.registry.autoRegister" on.'
  return [failed(`This version of the schema is not registered under ${subject}.`, fix)]
}
