import { withDeadline } from '../async/deadline.js'
import type { BackendChoice } from '../backends/publish-backend.js'
import type { Queryable } from '../database/queryable.js'
import { DeimosError } from '../errors.js'
import type { Producers } from '../producers/producers.js'
import { buildMessages, type RowMessage } from './build-messages.js'
import type { DeclaredPoller, Plan } from './declared-poller.js'
import { DirectSends } from './direct-sends.js'
import { type Lease, leaseLost } from './lease.js'
import type { Batch } from './modes/mode.js'
import { queryTimedOut } from './poll-database.js'
import { publishRows } from './publish-rows.js'
import type { Feed, RowKey } from './row-source.js'
import { type Cursor, moveCursor, readCursor } from './sql/cursors.js'
import { limitTransaction } from './sql/leases.js'
import { parkRows, rowsToRetry, unparkRows } from './sql/parked-rows.js'

type Failures = Map<RowKey, Error>

interface Delivery {
  feed: Feed
  messages: RowMessage[]
}

/** The batches of one lease. After a failure it is of no more use. */
export class PollTurn {
  readonly #producers: Producers
  readonly #poller: DeclaredPoller
  readonly #plan: Plan
  readonly #lease: Lease
  readonly #direct: DirectSends

  constructor(producers: Producers, poller: DeclaredPoller, plan: Plan, lease: Lease) {
    this.#producers = producers
    this.#poller = poller
    this.#plan = plan
    this.#lease = lease
    this.#direct = new DirectSends(producers, poller.settings, lease)
  }

  async firstPauseMs(): Promise<number> {
    const cursor = await this.#cursor()
    return this.#plan.mode.firstPauseMs?.(cursor, cursor.sincePollMs ?? Number.POSITIVE_INFINITY) ?? 0
  }

  async poll(signal: AbortSignal, immediate = false): Promise<{ rows: number; more: boolean }> {
    const { name: poller, batchRows } = this.#poller.settings
    const { instruments, logger } = this.#producers.runtime
    const began = performance.now()
    const cursor = await this.#cursor()
    const retries = await rowsToRetry(this.#plan.relation.database, poller, batchRows)
    const batch = await this.#plan.mode.next({ cursor, retries, immediate })
    const keys = [...new Set([...retries, ...batch.rows, ...(batch.gone ?? [])])]
    const to = { ...cursor, ...batch.cursor }
    const failures: Failures = new Map()
    const delayMs = await (keys.length > 0
      ? this.#deliver(batch, keys, to, failures, signal)
      : this.#move(this.#plan.relation.database, to))
    for (const [row, error] of failures) {
      logger.error({ poller, row, err: error }, 'Parked a row that cannot be published')
      instruments.emit('poller.parked', { poller, row, error })
    }
    instruments.emit('poller.polled', { poller, rows: keys.length, delayMs, durationMs: performance.now() - began })
    return { rows: keys.length, more: batch.more || retries.length === batchRows }
  }

  /** Gives up on direct sends that are in flight. */
  end(): void {
    this.#direct.end()
  }

  async #deliver(batch: Batch, keys: RowKey[], to: Cursor, failures: Failures, signal: AbortSignal): Promise<number> {
    const { name, leaseMs, queryTimeoutMs } = this.#poller.settings
    const stored: Delivery[] = []
    for (const { feed, messages } of await this.#read(batch, failures, signal)) {
      const backend = this.#backendOf(feed)
      if (isStored(backend)) stored.push({ feed, messages })
      else await this.#publish(feed, messages, failures)
      // A backend of the user's own may hold messages back.
      if (typeof backend === 'object') await backend.flush?.()
    }
    const commit = this.#producers.runtime.transactions.run(async (_, transaction) => {
      await limitTransaction(transaction, leaseMs)
      for (const { feed, messages } of stored) await this.#publish(feed, messages, failures)
      // The lease orders these messages, so they need no new ids at the commit.
      transaction.beforeCommit?.delete('outbox')
      await batch.settle?.(transaction, failures)
      await unparkRows(transaction, name, keys)
      await parkRows(transaction, name, failures, batch.versions)
      return this.#move(transaction, to)
    })
    return withDeadline(commit, queryTimeoutMs, () => queryTimedOut(queryTimeoutMs))
  }

  #publish(feed: Feed, rows: RowMessage[], failures: Failures): Promise<void> {
    const { producer } = feed
    if (!isDirect(this.#backendOf(feed))) return publishRows((list) => producer.publishMessages(list), rows, failures)
    return publishRows((list) => this.#direct.publishFor(producer, list), rows, failures)
  }

  async #read(batch: Batch, failures: Failures, signal: AbortSignal): Promise<Delivery[]> {
    const { reader, relation } = this.#plan
    const keys = [...new Set(batch.rows)]
    const rows = keys.length > 0 ? await reader.rows(keys) : []
    const tombstones = batch.gone?.length ? await reader.tombstones(batch.gone) : []
    // No lookup finds such a row, so it would pass for a deleted one.
    for (const key of keys.filter((each) => each.includes('null'))) {
      const blank = relation.idColumns.find((column) => JSON.parse(key)[column] === null)
      if (blank) failures.set(key, new DeimosError('KEY_INVALID', `The id column "${blank}" is NULL. Give it a value.`))
    }
    const building = { retries: this.#poller.settings.retries, signal, failures }
    const deliveries: Delivery[] = []
    for (const feed of this.#poller.feeds.filter(({ producer }) => !producer.disabled)) {
      deliveries.push({ feed, messages: await buildMessages(feed, rows, tombstones, building) })
    }
    return deliveries
  }

  #backendOf({ producer }: Feed): BackendChoice {
    return this.#producers.backends.override?.(producer.backend) ?? producer.backend
  }

  async #cursor(): Promise<Cursor & { sincePollMs: number | null }> {
    const cursor = await readCursor(this.#plan.relation.database, this.#lease.turn)
    if (!cursor) throw leaseLost(this.#lease.turn.poller)
    return cursor
  }

  async #move(database: Queryable, to: Cursor): Promise<number> {
    const delayMs = await moveCursor(database, this.#lease.turn, this.#poller.settings.leaseMs, to)
    if (delayMs === undefined) throw leaseLost(this.#lease.turn.poller)
    return delayMs
  }
}

function isStored(backend: BackendChoice): boolean {
  return typeof backend === 'string' ? backend === 'outbox' : backend.publishInTransaction !== undefined
}

/** The buffer of `kafka-async` would let the cursor pass rows that are not delivered yet. */
function isDirect(backend: BackendChoice): boolean {
  return backend === 'kafka' || backend === 'kafka-async'
}
