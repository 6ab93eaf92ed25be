export type { BackfillOptions, BackfillProgress } from '../producers/backfill.js'
export { entityConsumer } from './consumer/entity-consumer.js'
export type { EntityConsumerOptions } from './consumer/options.js'
export { entityPoller } from './poller/entity-poller.js'
export type { EntityPollerOptions } from './poller/entity-poller-options.js'
export {
  type EntityProducer,
  entityProducer,
} from './producer/entity-producer.js'
export type { EntityProducerOptions } from './producer/options.js'
export { typeorm } from './typeorm-adapter.js'
