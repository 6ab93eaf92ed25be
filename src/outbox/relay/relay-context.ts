import type { Queryable } from '../../database/queryable.js'
import type { Progress } from '../../executor/progress.js'
import type { Runtime } from '../../runtime.js'
import type { RelayIdentity } from '../sql/relays.js'
import type { BrokerProbe } from './broker-probe.js'
import type { Budget } from './budget.js'
import type { Horizon } from './horizon.js'

/** What the topics of one relay share. */
export interface RelayContext {
  runtime: Runtime
  identity: RelayIdentity
  /** Takes a few statements at a time, so that many topics do not crowd the app out of its pool. */
  database: Queryable
  budget: Budget
  horizon: Horizon
  probe: BrokerProbe
  progress: Progress
}

/** Waits between tries while Kafka or PostgreSQL is away. */
export const OUTAGE_BACKOFF = { minMs: 100, maxMs: 5000 }
