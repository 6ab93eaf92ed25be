import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { backoffMs } from '../../async/backoff.js'
import { Semaphore } from '../../async/semaphore.js'
import { sleep } from '../../async/sleep.js'
import type { Wakeup } from '../../async/wakeup.js'
import { assertMigrated } from '../../database/migrate.js'
import { toError } from '../../errors.js'
import type { WorkerContext } from '../../executor/worker.js'
import type { Runtime } from '../../runtime.js'
import type { Notifier } from '../notifier.js'
import { LOOK_AROUND } from '../sql/notify-relays.js'
import { BrokerProbe } from './broker-probe.js'
import { Budget } from './budget.js'
import { Horizon } from './horizon.js'
import { LeaseKeeper } from './lease-keeper.js'
import { listen } from './listener.js'
import { OUTAGE_BACKOFF, type RelayContext } from './relay-context.js'
import { Scanner } from './scanner.js'

const STATEMENT_TIMEOUT_MS = 30_000
const STATEMENTS_AT_ONCE = 4
const BATCHES_IN_MEMORY = 4
/** A wrong config shows at once; an outage is waited out after the start. */
const FIRST_PROBE_MS = 500

/** The DbProducer: runs the loops of one relay until the signal. */
export async function runRelay(runtime: Runtime, notifier: Notifier, worker: WorkerContext): Promise<void> {
  const database = runtime.database.withTimeout(STATEMENT_TIMEOUT_MS)
  await assertMigrated(database)
  const statements = new Semaphore(STATEMENTS_AT_ONCE)
  const context: RelayContext = {
    runtime,
    identity: { id: randomUUID(), name: `${hostname()}:${process.pid}` },
    database: { query: (text, values) => statements.run(() => database.query(text, values)) },
    budget: new Budget(BATCHES_IN_MEMORY),
    horizon: new Horizon(),
    probe: new BrokerProbe(runtime),
    progress: worker.progress,
  }
  const leases = new LeaseKeeper(context, database)
  const scanner = new Scanner(context, database, leases)
  leases.onTaken = () => scanner.sweepNow()
  const wake = (topic: string): boolean => {
    leases.noticed(topic)
    leases.held.get(topic)?.wake()
    return leases.held.has(topic)
  }
  const lookAround = (): void => {
    leases.wakeup.wake()
    scanner.sweepNow()
  }
  const renewEveryMs = Math.min(runtime.settings.outbox.leaseMs / 5, 2000)

  const ending = new AbortController()
  const { signal } = ending
  const loops: Promise<void>[] = []
  try {
    const probed = context.probe.check(signal)
    loops.push(probed.then(() => context.probe.run(signal)))
    await Promise.race([probed, ...loops, sleep(FIRST_PROBE_MS, signal)])
    await leases.balance()
    notifier.wakeLocal = wake
    loops.push(
      repeat(context, 'leases', leases.wakeup, signal, () => leases.balance().then(() => renewEveryMs)),
      repeat(context, 'polling', scanner.wakeup, signal, () => scanner.scan()),
      listen(runtime, (topic) => (topic === LOOK_AROUND ? lookAround() : wake(topic)), signal),
    )
    worker.started()
    await Promise.race([sleep(Number.POSITIVE_INFINITY, AbortSignal.any([worker.signal, signal])), ...loops])
  } finally {
    notifier.wakeLocal = undefined
    await leases.finish()
    ending.abort()
    await Promise.allSettled(loops)
    await leases
      .release()
      .catch((err) => runtime.logger.warn({ err }, 'Could not release the leases; they will expire'))
  }
}

/** Runs a step, which gives the pause before the next. A failure is reported and waited out. */
async function repeat(
  { runtime, progress }: RelayContext,
  name: string,
  wakeup: Wakeup,
  signal: AbortSignal,
  step: () => Promise<number>,
): Promise<void> {
  const unit = `(${name})`
  for (let failures = 0; !signal.aborted; ) {
    try {
      progress.working(unit)
      const pauseMs = await step()
      progress.advanced(unit)
      failures = 0
      await wakeup.wait(pauseMs, signal)
    } catch (thrown) {
      const error = toError(thrown)
      const retryInMs = backoffMs(failures++, OUTAGE_BACKOFF)
      progress.failed(unit, error)
      runtime.logger.error({ err: error, retryInMs }, `The relay's ${name} failed; trying again`)
      runtime.instruments.emit('relay.failed', { error, retryInMs })
      await sleep(retryInMs, signal)
    }
  }
  progress.advanced(unit)
}
