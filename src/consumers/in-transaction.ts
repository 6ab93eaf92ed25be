import type { OpenTransaction } from '../database/open-transaction.js'
import { retryConflicts } from '../database/retry-conflicts.js'
import type { Runtime } from '../runtime.js'
import type { BatchMetadata } from './delivery.js'

/** A delivery's transaction, run again after a conflict. Inside another one it is a savepoint, and that one retries. */
export function inTransaction<T>(
  { transactions, instruments, logger }: Runtime,
  metadata: BatchMetadata,
  work: (handle: unknown, transaction: OpenTransaction) => Promise<T>,
): Promise<T> {
  if (transactions.find()) return transactions.run(work)
  const { consumer, topic } = metadata
  const report = (error: Error): void => {
    logger.warn({ consumer, topic, err: error }, 'A transaction conflicted with another; running it again')
    instruments.emit('consumer.deadlock', { topic, error })
  }
  return retryConflicts(() => transactions.run(work), metadata, report)
}
