import type { ConsumerEvents } from './consumer-events.js'
import type { ExecutorEvents } from './executor-events.js'
import type { PollerEvents } from './poller-events.js'
import type { ProducerEvents } from './producer-events.js'
import type { RelayEvents } from './relay-events.js'

/** What `deimos.on` can subscribe to, by name. */
export interface InstrumentationEvents
  extends ProducerEvents,
    RelayEvents,
    ExecutorEvents,
    ConsumerEvents,
    PollerEvents {}
