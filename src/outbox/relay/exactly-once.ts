import { randomInt } from 'node:crypto'
import type { TransactionalSender } from '../../kafka/sender.js'
import { recordBatch, recordedBatches } from '../sql/batch-records.js'
import { deleteSent } from '../sql/delete-sent.js'
import type { Turn } from '../sql/leases.js'
import type { RelayContext } from './relay-context.js'

/**
 * Lets the next turn learn which batches Kafka committed. Each batch's ids are recorded in PostgreSQL under a token,
 * and the token is committed inside the Kafka transaction, as the offset of a group that has no members.
 */
export class ExactlyOnce {
  readonly #context: RelayContext
  readonly #turn: Turn
  readonly #sender: TransactionalSender
  readonly #groupId: string

  constructor(context: RelayContext, turn: Turn, sender: TransactionalSender, groupId: string) {
    this.#context = context
    this.#turn = turn
    this.#sender = sender
    this.#groupId = groupId
  }

  /** Runs once the sender has started, when the last turn's transaction has ended one way or the other. */
  async recover(): Promise<void> {
    const { database, runtime } = this.#context
    const { topic } = this.#turn
    const records = await recordedBatches(database, topic)
    if (records.length === 0) return
    const offsets = await runtime.kafka.admin.groupOffsets(this.#groupId)
    const token = offsets.find((each) => each.topic === topic)?.offset
    // A batch is recorded only after the one before it has committed.
    const committed = records.slice(0, records.findIndex((record) => Number(record.token) === token) + 1)
    const ids = committed.flatMap(({ messageIds }) => messageIds)
    await deleteSent(
      database,
      this.#turn,
      ids,
      records.map(({ id }) => id),
    )
  }

  /** Must resolve before the transaction commits. Gives the record's id. */
  async record(ids: readonly number[]): Promise<string | undefined> {
    if (ids.length === 0) return undefined
    // Not a counter: a database restored from a backup would count to a number that Kafka already has.
    const token = randomInt(1, 2 ** 48)
    const [record] = await Promise.all([
      recordBatch(this.#context.database, this.#turn, token, ids),
      this.#sender.sendOffsets(this.#groupId, [{ topic: this.#turn.topic, partition: 0, offset: token }]),
    ])
    return record
  }
}
