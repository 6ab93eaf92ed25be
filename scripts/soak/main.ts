import { randomInt } from 'node:crypto'
import { mkdirSync, rmSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { Command, InvalidArgumentError, Option } from 'commander'
import { Supervisor } from '../services/supervisor.js'
import { report } from './report.js'
import { startServers } from './servers.js'
import { type Run, soak } from './soak.js'
import { DELIVERIES, type Delivery } from './streams.js'
import { failuresOf } from './verdict.js'

/** For the start, the last faults and the drain, on a slow machine. */
const GRACE_SECONDS = 600
const MAX_SECONDS = 86_400

const { seed, seconds, delivery } = new Command('npm run soak --')
  .description('Breaks Kafka, PostgreSQL and the app at random, and then checks every message')
  .option('--seed <seed>', 'picks the faults', String(randomInt(1_000_000)))
  .option('--seconds <seconds>', 'how long the faults go on in each mode', parseSeconds, 1200)
  .addOption(new Option('--delivery <mode>', 'one mode, in place of both in turn').choices(DELIVERIES))
  .parse()
  .opts<{ seed: string; seconds: number; delivery?: Delivery }>()

for (const mode of delivery ? [delivery] : DELIVERIES) {
  const logFolder = fileURLToPath(new URL(`../../.cache/soak/${mode}`, import.meta.url))
  rmSync(logFolder, { recursive: true, force: true })
  mkdirSync(logFolder, { recursive: true })
  console.log(`Soaking with --seed ${seed} --seconds ${seconds} --delivery ${mode}. The logs are in ${logFolder}`)
  const failures = await runOnOwnServers({ seed, seconds, delivery: mode, logFolder })
  console.log(failures.length === 0 ? `Passed: ${mode}\n` : `FAILED: ${mode}\n- ${failures.join('\n- ')}\n`)
  if (failures.length > 0) process.exitCode = 1
}

async function runOnOwnServers(run: Run): Promise<string[]> {
  const supervisor = new Supervisor()
  // The supervisor ends its processes however this one exits.
  const watchdog = setTimeout(giveUp, (run.seconds + GRACE_SECONDS) * 1000)
  const servers = await startServers(supervisor)
  const outcome = await soak(supervisor, servers, run)
  servers.kafkaProxy.close()
  servers.postgresProxy.close()
  await supervisor.close()
  clearTimeout(watchdog)
  report(outcome, run.logFolder)
  return failuresOf(outcome)
}

function giveUp(): never {
  console.log(`FAILED: still running ${GRACE_SECONDS} s past its time. The logs show what did not come back.`)
  process.exit(1)
}

function parseSeconds(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 30 && Number(text) <= MAX_SECONDS) return Number(text)
  throw new InvalidArgumentError(`Give a whole number from 30 to ${MAX_SECONDS}.`)
}
