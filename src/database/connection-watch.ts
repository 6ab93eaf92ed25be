import type { EventEmitter } from 'node:events'
import type { ClientBase } from 'pg'
import { DeimosError } from '../errors.js'
import { transactionEnded } from './database-errors.js'
import { OpenTransaction } from './open-transaction.js'
import { whenIdle } from './when-idle.js'

const NAME = String.raw`("(?:[^"]|"")+"|[^\s;]+)`
const SAVEPOINT = new RegExp(String.raw`(?:^|;|\*/)\s*SAVEPOINT\s+${NAME}`, 'im')
const RELEASE = new RegExp(String.raw`\bRELEASE\s+(?:SAVEPOINT\s+)?${NAME}`, 'i')
const ROLLBACK_TO = new RegExp(String.raw`\bROLLBACK\s+(?:WORK\s+|TRANSACTION\s+)?TO\s+(?:SAVEPOINT\s+)?${NAME}`, 'i')

/** What pg 8 offers; the optional parts came or went within it. */
interface WatchedClient {
  connection?: EventEmitter
  getTransactionStatus?(): string | null
  _getActiveQuery?(): { text?: string } | null
  activeQuery?: { text?: string } | null
}

/** Follows a connection's transactions by listening to the server's replies, so it needs no help from who runs them. */
export class ConnectionWatch {
  readonly #client: ClientBase & WatchedClient
  /** `I` idle, `T` in a transaction, `E` in a failed one. */
  #status: string | null | undefined
  #current: OpenTransaction | undefined

  constructor(client: ClientBase & WatchedClient) {
    if (!client.connection) {
      throw new DeimosError(
        'ARGUMENT_INVALID',
        'pg-native connections are not supported. Use the JavaScript client of pg.',
      )
    }
    this.#client = client
    this.#status = client.getTransactionStatus?.()
    client.connection.on('commandComplete', ({ text }: { text: string }) => this.#completed(text))
    client.connection.on('readyForQuery', ({ status }: { status: string }) => this.#ready(status))
    client.connection.on('end', () => this.#ready('I'))
  }

  /** Whether a statement failed, so that the transaction can only roll back. */
  get failed(): boolean {
    return this.#status === 'E'
  }

  /** The transaction that is open now; a promise only when the server has to be heard first. */
  transaction(): OpenTransaction | Promise<OpenTransaction> {
    if (this.#status === 'T' || this.#status === 'E') return this.#open()
    return whenIdle(this.#client, async () => {
      if (!this.#status) await this.#client.query('')
      if (this.#status === 'I') throw transactionEnded()
      return this.#open()
    })
  }

  #open(): OpenTransaction {
    this.#current ??= new OpenTransaction(this.#client)
    return this.#current
  }

  #ready(status: string): void {
    this.#status = status
    if (status === 'I') this.#end('rolled-back')
  }

  #completed(tag: string): void {
    const current = this.#current
    // pg runs a statement's callback before the new status reaches us.
    if (!current && (tag === 'COMMIT' || tag === 'ROLLBACK')) this.#status = undefined
    if (!current) return
    current.statements++
    if (tag === 'COMMIT') this.#end('committed')
    else if (tag === 'SAVEPOINT') current.savepoint(this.#savepointName(SAVEPOINT) ?? '')
    else if (tag === 'RELEASE') current.release(this.#savepointName(RELEASE) ?? '')
    else if (tag === 'ROLLBACK') {
      // The tag is the same for a savepoint and for the whole transaction.
      const name = this.#savepointName(ROLLBACK_TO)
      if (name === undefined) this.#end('rolled-back')
      else current.rollBackTo(name)
    }
  }

  #savepointName(pattern: RegExp): string | undefined {
    const client = this.#client
    const name = pattern.exec((client._getActiveQuery ? client._getActiveQuery() : client.activeQuery)?.text ?? '')?.[1]
    return name?.startsWith('"') ? name.slice(1, -1) : name?.toLowerCase()
  }

  #end(outcome: 'committed' | 'rolled-back'): void {
    const current = this.#current
    this.#current = undefined
    // Until the server says more, so that nothing joins a transaction that is over.
    if (current) this.#status = 'I'
    current?.end(outcome)
  }
}
