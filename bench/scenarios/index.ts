import type { Scenario } from '../harness/scenario.js'
import { appTransaction } from './app-transaction.js'
import { batchConsumer } from './batch-consumer.js'
import { directPublish } from './direct-publish.js'
import { relayDrain } from './drain.js'
import { entityConsumer } from './entity-consumer.js'
import { exactlyOnce } from './exactly-once.js'
import { idle } from './idle.js'
import { commitToConsumer } from './latency.js'
import { memory } from './memory.js'
import { obstacles } from './obstacles.js'
import { perKey } from './per-key.js'

/** In the order they run. Memory is last, as the disk is busy for a while after it. */
export const SCENARIOS: Scenario[] = [
  relayDrain,
  commitToConsumer,
  obstacles,
  exactlyOnce,
  appTransaction,
  directPublish,
  batchConsumer,
  perKey,
  entityConsumer,
  idle,
  memory,
]
