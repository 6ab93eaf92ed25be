import { mkdirSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, loadavg } from 'node:os'
import { dirname } from 'node:path'
import { Argument, Command, InvalidArgumentError } from 'commander'
import { Supervisor } from '../scripts/services/supervisor.js'
import { drawChart } from './harness/chart.js'
import { compilePrograms, PROFILES } from './harness/compile.js'
import { report } from './harness/report.js'
import { runScenario, type ScenarioResult } from './harness/run-scenario.js'
import { startServers } from './harness/servers.js'
import { SCENARIOS } from './scenarios/index.js'
import { warmUp } from './work/warm-up.js'

interface Flags {
  quick?: true
  runs?: number
  profile?: true
  json?: string
  chart?: string
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Expected a whole number of 1 or more.')
  return Number(text)
}

const command = new Command('npm run bench --')
  .description('Runs deimos-ts beside its peers on servers of its own. Exits with 1 if a run fails.')
  .addArgument(new Argument('[scenario...]', 'by default all').choices(SCENARIOS.map(({ name }) => name)))
  .option('--quick', 'one run at small sizes, which shows only that it all works')
  .option('--runs <count>', 'runs of each contender (default: 3, and 1 for memory)', positiveInteger)
  .option('--profile', `write CPU profiles of our processes to ${PROFILES}`)
  .option('--json <file>', 'save the results')
  .option('--chart <file>', 'draw the ratios as an SVG')
  .parse()
const flags = command.opts<Flags>()
const chosen = SCENARIOS.filter(({ name }) => command.args.length === 0 || command.args.includes(name))
const quick = flags.quick ?? false

const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.version, load: loadavg()[0] }
const results: ScenarioResult[] = []
const began = new Date()

function save(): void {
  const saved = { date: began, quick, profiled: flags.profile ?? false, machine, scenarios: results }
  if (flags.json) writeFileSync(flags.json, `${JSON.stringify(saved, null, 2)}\n`)
  if (flags.chart) writeFileSync(flags.chart, drawChart(results.flatMap(({ verdicts }) => verdicts)))
}

for (const file of [flags.json, flags.chart]) if (file) mkdirSync(dirname(file), { recursive: true })
compilePrograms()
const supervisor = new Supervisor()
try {
  console.error('Starting and warming PostgreSQL and Kafka')
  const servers = await startServers(supervisor)
  await warmUp(servers, quick)
  for (const scenario of chosen) {
    const runs = flags.runs ?? (quick ? 1 : (scenario.runs ?? 3))
    results.push(await runScenario(servers, scenario, { runs, quick, profile: flags.profile ?? false }))
    // After each scenario, so that an interrupted run keeps what it has.
    save()
  }
} finally {
  await supervisor.close()
}

console.log(`\n${report(results)}`)
const minutes = ((Date.now() - began.getTime()) / 60_000).toFixed(1)
console.log(`${machine.cores} cores of ${machine.cpu}, Node ${machine.node}, ${minutes} minutes.`)
if (quick) console.log('These sizes are too small to judge a target by.')
if (flags.profile) console.log(`Profiling slowed our processes. The profiles are in ${PROFILES}.`)
// A run that failed may have left a client that still retries.
process.exit(results.some(({ failures }) => failures.length > 0) ? 1 : 0)
