/** Each runs in a child process; ours begin with "deimos-". Its `setUp` gives the methods that the parent may call. */
export interface Programs {
  'deimos-relay': typeof import('./deimos-relay.js').setUp
  'ruby-loop': typeof import('./ruby-loop.js').setUp
  'deimos-app': typeof import('./deimos-app.js').setUp
  'pg-app': typeof import('./pg-app.js').setUp
  'deimos-publisher': typeof import('./deimos-publisher.js').setUp
  'kafkajs-publisher': typeof import('./kafkajs-publisher.js').setUp
}
