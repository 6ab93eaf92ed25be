import { backoffMs } from '../async/backoff.js'
import { sleep } from '../async/sleep.js'
import { assertMigrated } from '../database/migrate.js'
import { DeimosError, isDeimosError, toError } from '../errors.js'
import type { Worker, WorkerContext } from '../executor/worker.js'
import type { Producers } from '../producers/producers.js'
import type { DeclaredPoller, Plan } from './declared-poller.js'
import { Lease, newOwner } from './lease.js'
import { PollTurn } from './poll-turn.js'
import { recordFailure } from './sql/cursors.js'

const RETRY = { minMs: 250, maxMs: 10_000 }
/** How long a stop waits for Kafka to take the batch in hand. */
const STOP_GRACE_MS = 5000

/** Runs one poller while it holds the lease, and stands by while another process does. */
export class PollerWorker implements Worker {
  readonly name: string
  readonly role = 'db-poller'
  readonly #producers: Producers
  readonly #poller: DeclaredPoller
  readonly #owner = newOwner()
  #failures = 0

  constructor(producers: Producers, poller: DeclaredPoller) {
    this.name = `poller ${poller.settings.name}`
    this.#producers = producers
    this.#poller = poller
  }

  /** A failure ends the turn: the next one starts from the stored cursor, in whichever process is able. */
  async run(context: WorkerContext): Promise<void> {
    const { runtime } = this.#producers
    const { settings } = this.#poller
    await assertMigrated(runtime.database)
    let plan: Plan | undefined = await this.#poller.prepare()
    let stoodBy = false
    context.started()
    while (!context.signal.aborted) {
      try {
        plan ??= await this.#poller.prepare()
        const lease = await Lease.take(runtime, settings, this.#owner)
        if (lease) {
          // The table may have changed while this process stood by.
          await this.#hold(lease, stoodBy ? undefined : plan, context).finally(() => lease.release())
          plan = undefined
        } else await this.#standBy(context)
        stoodBy = !lease
      } catch (error) {
        plan = undefined
        await this.#failed(toError(error), context)
      }
    }
  }

  async #hold(lease: Lease, plan: Plan | undefined, { signal, progress }: WorkerContext): Promise<void> {
    const { name, runEveryMs } = this.#poller.settings
    const turn = new PollTurn(this.#producers, this.#poller, plan ?? (await this.#poller.prepare()), lease)
    const over = new AbortController()
    const end = (): void => over.abort()
    for (const each of [signal, lease.ended]) each.addEventListener('abort', end, { signal: over.signal })
    if (signal.aborted || lease.ended.aborted) end()
    void sleep(Number.POSITIVE_INFINITY, over.signal)
      .then(() => sleep(STOP_GRACE_MS, lease.ended))
      .then(() => turn.end())
    await sleep(await turn.firstPauseMs(), over.signal)
    while (!over.signal.aborted) {
      progress.working(name)
      const { more } = await turn.poll(over.signal)
      progress.advanced(name)
      this.#failures = 0
      if (!more) await sleep(runEveryMs, over.signal)
    }
  }

  #standBy({ signal, progress }: WorkerContext): Promise<void> {
    const { name, leaseMs } = this.#poller.settings
    progress.advanced(name)
    return sleep(Math.min(1000, leaseMs / 4), signal)
  }

  async #failed(error: Error, { signal, progress }: WorkerContext): Promise<void> {
    const { logger, instruments, database } = this.#producers.runtime
    const poller = this.#poller.settings.name
    if (isDeimosError(error, 'LEASE_LOST') || isDeimosError(error, 'STOPPED')) {
      logger.info({ poller, err: error }, 'Left a batch to the next holder')
      return sleep(RETRY.minMs, signal)
    }
    const retryInMs = backoffMs(this.#failures++, RETRY)
    progress.failed(poller, error)
    logger.error({ poller, err: error, retryInMs }, 'A poll failed; its rows are tried again')
    await recordFailure(database.withTimeout(STOP_GRACE_MS), poller, error.message).catch((err) =>
      logger.debug({ poller, err }, 'The failure could not be stored'),
    )
    instruments.emit('poller.failed', { poller, error, retryInMs })
    await sleep(retryInMs, signal)
  }
}

/** Publishes all that is due now, waiting for no delay, and gives the count of rows. */
export async function pollOnce(producers: Producers, poller: DeclaredPoller): Promise<number> {
  const { runtime } = producers
  await assertMigrated(runtime.database)
  const plan = await poller.prepare()
  const lease = await Lease.take(runtime, poller.settings, newOwner())
  if (!lease) throw new DeimosError('LEASE_LOST', `Poller "${poller.settings.name}" is running. Stop it first.`)
  const turn = new PollTurn(producers, poller, plan, lease)
  try {
    for (let total = 0; ; ) {
      const { rows, more } = await turn.poll(lease.ended, true)
      total += rows
      if (!more) return total
    }
  } finally {
    turn.end()
    await lease.release()
  }
}
