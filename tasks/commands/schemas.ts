import type { Command } from 'commander'
import { DeimosError } from '../../src/errors.js'
import { type Internals, internalsOf } from '../../src/internals.js'
import { schemaText } from '../../src/schema-backends/avro/print-schema.js'
import { label } from '../../src/schema-backends/avro/types.js'
import type { Registration } from '../../src/schema-backends/registry/subjects.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'

interface Report {
  subject: string
  schema: string
  /** `present`: the subject had this version already. */
  state: 'present' | 'compatible' | 'incompatible' | 'registered'
  id: number | null
  reasons: string[]
}

interface Options {
  json?: boolean
  dryRun?: boolean
}

export function register(program: Command): void {
  const schemas = program.command('schemas').description("compare the producers' schemas with the registry")
  schemas
    .command('check')
    .description('change nothing, and exit with 1 if the registry would refuse a schema')
    .option('--json', 'print JSON')
    .action((options: Options, command: Command) => run({ ...options, dryRun: true }, command))
  schemas
    .command('register')
    .description('register the new schemas; none if one is incompatible')
    .option('--dry-run', 'only check them')
    .option('--json', 'print JSON')
    .action(run)
}

async function run({ json = false, dryRun = false }: Options, command: Command): Promise<void> {
  const reports = await withDeimos(command, (deimos) => sync(internalsOf(deimos), dryRun))
  if (json) printJson(reports)
  else print(table(['SUBJECT', 'SCHEMA', 'STATE', 'DETAIL'], reports.flatMap(rowsOf)))
  const refused = reports.filter(({ state }) => state === 'incompatible').map(({ subject }) => `"${subject}"`)
  if (refused.length === 0) return
  throw new DeimosError(
    'SCHEMA_INCOMPATIBLE',
    `${dryRun ? '' : 'Nothing was registered. '}The registry would refuse the schema for ${refused.join(', ')}. ` +
      "Give new fields defaults, undo the change, or change the subject's compatibility level.",
  )
}

async function sync(internals: Internals, dryRun: boolean): Promise<Report[]> {
  const { registry } = internals.runtime.schemas
  const reports = new Map<Registration, Report>()
  for (const registration of registrationsOf(internals)) {
    const { subject, type } = registration
    const id = (await registry.find(subject, type)) ?? null
    const verdict = id === null ? await registry.checkCompatibility(subject, type) : undefined
    const state = verdict ? (verdict.isCompatible ? 'compatible' : 'incompatible') : 'present'
    reports.set(registration, { subject, schema: label(type), state, id, reasons: verdict?.reasons ?? [] })
  }
  const all = [...reports.values()]
  if (dryRun || all.some(({ state }) => state === 'incompatible')) return all
  for (const [{ subject, type }, report] of reports) {
    if (report.state === 'present') continue
    report.id = await registry.register(subject, type)
    report.state = 'registered'
  }
  return all
}

/** Each subject and schema once. Events, pollers and entities publish through producers too. */
function registrationsOf({ producers, runtime: { schemas } }: Internals): Registration[] {
  const all = producers.all
    .filter(({ settings }) => schemas.get(settings.schemaBackend) === schemas.get('avro-registry'))
    .flatMap(({ target }) => schemas.registrationsOf(target))
  if (all.length > 0)
    return [...new Map(all.map((each) => [`${each.subject} ${schemaText(each.type)}`, each])).values()]
  // A check that passes with nothing to check would hide a config that declares no producers.
  throw new DeimosError(
    'CONFIG_INVALID',
    "No producer uses the registry. Declare one in the config file, and set schemas.backend to 'avro-registry'.",
  )
}

function rowsOf({ subject, schema, state, id, reasons }: Report): string[][] {
  const details = reasons.length > 0 ? reasons : [id === null ? '' : `id ${id}`]
  return details.map((detail) => [subject, schema, state, detail])
}
