export { entityPoller } from './poller/entity-poller.js'
export type { EntityPollerOptions } from './poller/entity-poller-options.js'
export { typeorm } from './typeorm-adapter.js'
