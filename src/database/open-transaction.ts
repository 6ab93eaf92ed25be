import type { Client, ClientBase } from 'pg'
import { Pending } from '../async/pending.js'
import { Semaphore } from '../async/semaphore.js'
import { addressOf } from './connections.js'
import { explainDatabaseError, transactionEnded } from './database-errors.js'
import { type Queryable, queryOn } from './queryable.js'
import { whenIdle } from './when-idle.js'

/** A transaction that is running on a connection, whoever began it. */
export class OpenTransaction implements Queryable {
  /** Publishes that `deimos.transaction` waits for before it commits. */
  readonly pending = new Pending()
  /** Set when Deimos itself will commit; these run just before. */
  beforeCommit: Map<string, () => Promise<void>> | undefined
  outcome: 'committed' | 'rolled-back' | undefined
  /** Statements that have completed in it since we first saw it. */
  statements = 0
  /** What the after-commit actions returned. */
  delivered: Promise<void>[] = []

  readonly #client: ClientBase
  readonly #turn = new Semaphore(1)
  readonly #savepoints: { name: string; actions: number }[] = []
  readonly #afterCommit: (() => Promise<void> | void)[] = []
  #savepointRollbacks = 0

  constructor(client: ClientBase) {
    this.#client = client
  }

  /** Never queued behind the app's own statements: one of them may end the transaction. */
  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.#turn.run(() =>
      whenIdle(this.#client, () => {
        this.assertOpen()
        return queryOn<Row>(this.#client, text, values).catch((error) => {
          throw explainDatabaseError(error, addressOf(this.#client), text)
        })
      }),
    )
  }

  assertOpen(): void {
    if (this.outcome) throw transactionEnded()
  }

  /** Dropped by a rollback, also of a savepoint. The action reports its own failure: only `deimos.transaction` waits. */
  afterCommit(action: () => Promise<void> | void): void {
    this.assertOpen()
    this.#afterCommit.push(action)
  }

  savepoint(name: string): void {
    this.#savepoints.push({ name, actions: this.#afterCommit.length })
  }

  release(name: string): void {
    this.#savepoints.length = Math.max(0, this.#indexOf(name))
  }

  /** A savepoint that we do not know was made before all that we hold. */
  rollBackTo(name: string): void {
    const index = this.#indexOf(name)
    this.#afterCommit.length = this.#savepoints[index]?.actions ?? 0
    this.#savepoints.length = index + 1
    this.#savepointRollbacks++
  }

  /**
   * Gives a check that closes the connection unless the rollback has run by then. pg's `query_timeout` can drop a
   * rollback from its queue, and the connection's next COMMIT would then commit the failed work.
   */
  expectRollback(extent: 'whole' | 'savepoint'): () => void {
    const earlier = this.#savepointRollbacks
    return () => {
      const isUndone = this.outcome !== undefined || (extent === 'savepoint' && this.#savepointRollbacks > earlier)
      if (!isUndone) void (this.#client as Client).end()
    }
  }

  end(outcome: 'committed' | 'rolled-back'): void {
    this.outcome = outcome
    const actions = this.#afterCommit.splice(0)
    if (outcome !== 'committed') return
    this.delivered = actions.map(async (action) => action())
    for (const delivery of this.delivered) delivery.catch(() => {})
  }

  #indexOf(name: string): number {
    return this.#savepoints.findLastIndex((savepoint) => savepoint.name === name)
  }
}
