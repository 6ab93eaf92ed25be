import type { BackendChoice, PublishBackend } from '../backends/publish-backend.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import type { Features } from '../features.js'
import type { SentLog } from './sent-log.js'

/** Gives, for each backend, one that writes to the log but is tied to transactions in the same way. */
export function standIns(features: Features, log: SentLog): (choice: BackendChoice) => PublishBackend {
  const { runtime, outbox, producers } = features
  const direct: PublishBackend = {
    async publish(messages) {
      await log.prepare(messages)()
      await log.decoded()
    },
    flush: () => log.decoded(),
  }
  // Nobody waits for what follows the app's own COMMIT, so all the waiting is done before it.
  const atCommit: PublishBackend = {
    ...direct,
    async publishInTransaction(messages, transaction: OpenTransaction) {
      transaction.afterCommit(log.prepare(messages))
      await log.decoded()
    },
  }
  // With this option the real one refuses before it reaches the database.
  const strict: PublishBackend = { ...atCommit, publish: (messages) => outbox.backend.publish(messages) }

  return (choice) => {
    if (choice === 'outbox') return runtime.settings.outbox.requireTransaction ? strict : atCommit
    const isStored = typeof choice === 'object' && choice.publishInTransaction !== undefined
    // A direct publish inside a Kafka transaction shares that one's fate.
    return producers.scopes.diversion && !isStored ? direct : atCommit
  }
}
