/** Each runs in a child process; ours begin with "deimos-". Its `setUp` gives the methods that the parent may call. */
export interface Programs {
  'deimos-relay': typeof import('./deimos-relay.js').setUp
  'ruby-loop': typeof import('./ruby-loop.js').setUp
  'deimos-app': typeof import('./deimos-app.js').setUp
  'pg-app': typeof import('./pg-app.js').setUp
  'deimos-publisher': typeof import('./deimos-publisher.js').setUp
  'kafkajs-publisher': typeof import('./kafkajs-publisher.js').setUp
  'deimos-batch-consumer': typeof import('./deimos-batch-consumer.js').setUp
  'kafkajs-batch-consumer': typeof import('./kafkajs-batch-consumer.js').setUp
  'deimos-slow-consumer': typeof import('./deimos-slow-consumer.js').setUp
  'deimos-entity-consumer': typeof import('./deimos-entity-consumer.js').setUp
  'kafkajs-saver': typeof import('./kafkajs-saver.js').setUp
}
