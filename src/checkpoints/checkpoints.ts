import { count, text } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import { parseArgument } from '../consumers/partition-filter.js'
import { DeimosError } from '../errors.js'
import { label } from './acknowledgements.js'
import type { CheckpointRecord, CheckpointStore, FailureStatus, StoredFailures } from './checkpoint-store.js'
import { expireAll } from './expiry.js'
import { REPROCESSED } from './handle-once.js'
import { type CheckpointContext, consumerNamed, decoded, redeliver, withConsumers } from './redelivery.js'
import { countFailures } from './sql/failures.js'
import { listRecords, type RecordRow } from './sql/records.js'
import { storedFailures } from './stored-failures.js'

const listOptions = options({
  consumer: text.optional(),
  entityId: label.optional(),
  eventType: label.optional(),
  limit: count.default(100),
})
const reprocessOptions = options({ entityId: label, consumer: text.optional() })

/** The records and stored failures of one instance's consumers. */
export class Checkpoints implements CheckpointStore {
  readonly failures: StoredFailures
  readonly #context: CheckpointContext

  constructor(context: CheckpointContext) {
    this.#context = context
    this.failures = storedFailures(context)
  }

  async list(given: Parameters<CheckpointStore['list']>[0] = {}): Promise<CheckpointRecord[]> {
    const filter = parseArgument(listOptions, given, 'checkpoints.list')
    const rows = await listRecords(this.#context.runtime.database, filter)
    if (filter.consumer && rows.length === 0) consumerNamed(this.#context, filter.consumer)
    return Promise.all(rows.map((row) => (row.entityId === null ? withoutMessage(row) : decoded(this.#context, row))))
  }

  async reprocess(given: Parameters<CheckpointStore['reprocess']>[0]): Promise<number> {
    const context = this.#context
    const { database, transactions } = context.runtime
    const filter = parseArgument(reprocessOptions, given, 'checkpoints.reprocess')
    const names = (await listRecords(database, filter)).map(({ consumer }) => consumer)
    if (names.length === 0) {
      const message = `No event is recorded for the entity "${filter.entityId}". See \`deimos checkpoints list\`.`
      throw new DeimosError('NOT_FOUND', message)
    }
    return withConsumers(context, names, () =>
      transactions.run(async (_, transaction) => {
        const rows = await listRecords(transaction, filter, true)
        for (const row of rows) await redeliver(context, row, { [REPROCESSED]: row.checksum })
        return rows.length
      }),
    )
  }

  async expire(): Promise<number> {
    return expireAll(this.#context.runtime.database)
  }

  /** Failures stay visible while any consumer has checkpoints, also those that another has left behind. */
  async status(): Promise<FailureStatus[]> {
    const { consumers, runtime } = this.#context
    return consumers.all.some(({ settings }) => settings.checkpoint) ? countFailures(runtime.database) : []
  }
}

function withoutMessage({ value: _, ...row }: RecordRow): CheckpointRecord {
  return { ...row, key: undefined, payload: undefined, headers: {} }
}
