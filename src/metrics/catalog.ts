import type { MetricKind } from './provider.js'

export interface Metric {
  readonly kind: MetricKind
  readonly name: string
  /** Values are given in this order. */
  readonly tags: readonly string[]
  readonly help: string
}

const metric = (kind: MetricKind, name: string, tags: string[], help: string): Metric => ({ kind, name, tags, help })

/** Every metric. Those that Ruby Deimos has keep its names, tags and units. */
export const METRICS = {
  publish: metric('increment', 'publish', ['status', 'topic'], 'Messages sent to Kafka'),
  publishError: metric('increment', 'publish_error', ['topic'], 'Messages whose publish or send failed'),
  publishTime: metric('time', 'publish_time', ['topic'], 'Time of a publish call'),

  outboxInsert: metric('increment', 'outbox.insert', ['topic'], 'Rows written to the outbox'),
  outboxProcess: metric('increment', 'outbox.process', ['topic'], 'Rows relayed, compacted ones included'),
  outboxRetry: metric('increment', 'outbox.retry', ['topic'], 'Relay attempts that failed and are tried again'),
  outboxDelay: metric('histogram', 'outbox.delay', ['topic'], "Time from a row's insert until Kafka has it"),
  outboxBatchTime: metric('time', 'outbox.batch_time', ['topic'], 'Time to relay a batch'),
  pending: metric('gauge', 'pending_db_messages_count', ['topic'], 'Rows that wait in the outbox'),
  maxWait: metric('gauge', 'pending_db_messages_max_wait', ['topic'], 'Age of the oldest waiting row, in seconds'),
  parked: metric('gauge', 'outbox.parked', ['topic'], 'Rows that Kafka refused for good'),
  held: metric('gauge', 'outbox.held', ['topic'], 'Rows that wait behind a parked one of their key'),

  handler: metric('increment', 'handler', ['status', 'topic'], 'Messages and batches given to handlers'),
  handlerTime: metric('histogram', 'handler', ['time', 'topic'], 'Time in a handler, or until it began'),
  retry: metric('increment', 'consumer.retry', ['consumer_group', 'topic'], 'Failures that are tried again'),
  deadLetter: metric('increment', 'consumer.dead_letter', ['consumer_group', 'topic'], 'Messages given up on'),
  skip: metric('increment', 'consumer.skip', ['consumer_group', 'topic'], 'Failed messages that were let go'),
  offsetReset: metric('increment', 'consumer.offset_reset', ['consumer_group', 'topic'], 'Offsets that were gone'),
  deadlock: metric('increment', 'deadlock', ['topic'], 'Transactions run again after a deadlock'),
  lag: metric('gauge', 'consumer_lag', ['consumer_group', 'partition', 'topic'], 'Offsets past the committed one'),

  pollerRows: metric('increment', 'poller.rows', ['poller'], 'Rows polled'),
  pollerRetry: metric('increment', 'poller.retry', ['poller'], 'Polls that failed and are tried again'),
  pollerBatchTime: metric('time', 'poller.batch_time', ['poller'], 'Time to poll and publish a batch'),
  pollerDelay: metric('gauge', 'poller.delay', ['poller'], 'How far a poller is behind, in seconds'),
  pollerParked: metric('gauge', 'poller.parked', ['poller'], 'Rows that a poller could not publish'),

  stalled: metric('gauge', 'worker.stalled', ['worker'], 'Seconds for which a worker has held work and finished none'),
  crash: metric('increment', 'worker.crash', ['worker'], 'Restarts of a worker'),
  gaugeError: metric('increment', 'gauge_error', ['source'], 'Failed readings, which leave gauges out of date'),
} as const

export function helpOf(kind: MetricKind, name: string): string {
  return Object.values(METRICS).find((each) => each.kind === kind && each.name === name)?.help ?? name
}
