import { createHash } from 'node:crypto'
import { withDeadline } from '../../async/deadline.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import type { Sender, TransactionalSender } from '../../kafka/sender.js'
import type { Turn } from '../sql/leases.js'
import { ExactlyOnce } from './exactly-once.js'
import type { RelayContext } from './relay-context.js'

/** How one turn's batches get into Kafka. */
export interface Delivery extends Sender {
  /** Makes what was sent final. It may give a record, to be deleted with the rows. */
  commit(ids: readonly number[]): Promise<string | undefined>
}

/** A stock broker's transaction.max.timeout.ms. */
const LONGEST_TRANSACTION_MS = 900_000
const ABORT_MS = 1000

/** With fencing, it resolves once the broker refuses every earlier holder of the topic. */
export async function openDelivery(context: RelayContext, turn: Turn): Promise<Delivery> {
  const { kafka, settings } = context.runtime
  const { leaseMs, fencing, delivery, transactionalIdPrefix } = settings.outbox
  // A dead relay's open transaction holds consumers back, and a failing batch holds memory: both only for about a lease.
  const patienceMs = Math.min(Math.max(leaseMs, 5000), LONGEST_TRANSACTION_MS)
  const deliveryTimeoutMs = Math.min(patienceMs, settings.kafka.deliveryTimeoutMs)
  if (!fencing) {
    const sender = kafka.sender({ deliveryTimeoutMs })
    return { send: (messages) => sender.send(messages), commit: async () => undefined, close: () => sender.close() }
  }
  const origin = createHash('sha256').update(turn.origin).digest('hex').slice(0, 12)
  const transactionalId = `${transactionalIdPrefix}-${turn.topic.slice(0, 120)}-${origin}`
  const sender = await kafka
    .transactionalSender({ transactionalId, transactionTimeoutMs: patienceMs, deliveryTimeoutMs })
    .catch(nameTheWayOut)
  const ledger = delivery === 'exactly-once' ? new ExactlyOnce(context, turn, sender, transactionalId) : undefined
  await ledger?.recover().catch(async (error) => {
    await sender.close()
    throw error
  })
  return {
    send: (messages) => sender.send(messages),
    async commit(ids) {
      const record = await ledger?.record(ids)
      await sender.commit()
      return record
    },
    close: () => abortAndClose(sender),
  }
}

async function abortAndClose(sender: TransactionalSender): Promise<void> {
  // If this fails, the next holder or the transaction's timeout aborts it.
  await withDeadline(sender.abort(), ABORT_MS, () => new Error('late')).catch(() => {})
  await sender.close()
}

function nameTheWayOut(cause: unknown): never {
  if (!isDeimosError(cause, 'KAFKA_DENIED', 'KAFKA_FAILED')) throw cause
  const wayOut = 'The relay uses Kafka transactions to fence. Where they are forbidden, set "outbox.fencing: false".'
  throw new DeimosError(cause.code, `${cause.message} ${wayOut}`, { cause })
}
