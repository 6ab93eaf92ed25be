import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { sleep } from '../async/sleep.js'
import type { Queryable } from '../database/queryable.js'
import { DeimosError } from '../errors.js'
import type { Runtime } from '../runtime.js'
import type { PollSettings } from './poll-options.js'
import { type Owner, releaseLease, renewLease, type Turn, takeLease } from './sql/leases.js'

export function newOwner(): Owner {
  return { id: randomUUID(), name: `${hostname()}:${process.pid}` }
}

export function leaseLost(poller: string): DeimosError {
  return new DeimosError('LEASE_LOST', `Poller "${poller}" was taken over or rewound. Its batch is read again.`)
}

/** The hold on one poller. It is renewed in the background, so that a slow batch does not lose it. */
export class Lease {
  readonly turn: Turn
  readonly #runtime: Runtime
  readonly #database: Queryable
  readonly #leaseMs: number
  readonly #ended = new AbortController()

  static async take(runtime: Runtime, { name, leaseMs }: PollSettings, owner: Owner): Promise<Lease | undefined> {
    const database = runtime.database.withTimeout(Math.max(leaseMs, 5000))
    const turn = await takeLease(database, name, owner, leaseMs)
    return turn && new Lease(runtime, database, turn, leaseMs)
  }

  private constructor(runtime: Runtime, database: Queryable, turn: Turn, leaseMs: number) {
    this.turn = turn
    this.#runtime = runtime
    this.#database = database
    this.#leaseMs = leaseMs
    runtime.instruments.emit('poller.leased', { poller: turn.poller })
    void this.#keep()
  }

  /** Aborts once the lease is known to be lost, or is released. */
  get ended(): AbortSignal {
    return this.#ended.signal
  }

  async confirm(): Promise<void> {
    if (await renewLease(this.#database, this.turn, this.#leaseMs)) return
    this.#ended.abort()
    throw leaseLost(this.turn.poller)
  }

  /** Never rejects: a lease that cannot be given back runs out. */
  async release(): Promise<void> {
    const { poller } = this.turn
    this.#ended.abort()
    await releaseLease(this.#database, this.turn).catch((err) => this.#log(err))
    this.#runtime.instruments.emit('poller.released', { poller })
  }

  async #keep(): Promise<void> {
    for (;;) {
      await sleep(this.#leaseMs / 3, this.ended)
      if (this.ended.aborted) return
      await this.confirm().catch((err) => this.#log(err))
    }
  }

  #log(err: unknown): void {
    this.#runtime.logger.debug({ poller: this.turn.poller, err }, "A poller's lease could not be updated")
  }
}
