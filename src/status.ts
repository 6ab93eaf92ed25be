import type { FailureStatus } from './checkpoints/checkpoint-store.js'
import type { ConsumerStatus } from './consumers/consumers.js'
import type { Features } from './features.js'
import type { OutboxStatus } from './outbox/outbox.js'
import type { PollerStatus } from './poller/pollers.js'

export interface Status {
  outbox: OutboxStatus[]
  pollers: PollerStatus[]
  consumers: ConsumerStatus[]
  /** Messages that consumers with checkpoints gave up on, and stored. */
  failures: FailureStatus[]
}

export async function readStatus(features: Features): Promise<Status> {
  const [outbox, pollers, consumers, failures] = await Promise.all([
    features.outbox.status(),
    features.pollers.status(),
    features.consumers.status(),
    features.checkpoints.status(),
  ])
  return { outbox, pollers, consumers, failures }
}
