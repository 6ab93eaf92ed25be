import type { ConsumerStatus } from './consumers/consumers.js'
import type { Features } from './features.js'
import type { OutboxStatus } from './outbox/outbox.js'
import type { PollerStatus } from './poller/pollers.js'

export interface Status {
  outbox: OutboxStatus[]
  pollers: PollerStatus[]
  consumers: ConsumerStatus[]
}

export async function readStatus(features: Features): Promise<Status> {
  const [outbox, pollers, consumers] = await Promise.all([
    features.outbox.status(),
    features.pollers.status(),
    features.consumers.status(),
  ])
  return { outbox, pollers, consumers }
}
