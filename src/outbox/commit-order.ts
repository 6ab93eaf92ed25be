import type { OpenTransaction } from '../database/open-transaction.js'
import { renumberMessages } from './sql/renumber-messages.js'

/**
 * The rows that one transaction has inserted. The relay sends by id, and an id follows commit order only when it is
 * taken while the changed row is locked. So rows that other statements followed get new ids just before the commit.
 */
export class CommitOrder {
  readonly #transaction: OpenTransaction
  readonly #ids: string[] = []
  /** The count of statements if none but our inserts has run since the first. */
  #expected: number | undefined

  constructor(transaction: OpenTransaction) {
    this.#transaction = transaction
    transaction.beforeCommit?.set('outbox', () => this.#renumber())
  }

  inserted(ids: readonly string[]): void {
    // In a transaction that another party commits there is no last moment to use.
    if (!this.#transaction.beforeCommit) return
    this.#expected = this.#expected === undefined ? this.#transaction.statements : this.#expected + 1
    this.#ids.push(...ids)
  }

  async #renumber(): Promise<void> {
    if (this.#ids.length === 0 || this.#transaction.statements === this.#expected) return
    await renumberMessages(this.#transaction, this.#ids)
  }
}
