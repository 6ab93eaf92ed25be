import type { InstrumentationEvents } from '../instrumentation/events.js'
import type { Instruments } from '../instrumentation/instruments.js'
import { METRICS } from './catalog.js'
import type { Metrics } from './metrics.js'

/** Turns instrumentation events into counts and timings. */
export function countEvents(instruments: Instruments, metrics: Metrics): void {
  countProducers(instruments, metrics)
  countRelay(instruments, metrics)
  countConsumers(instruments, metrics)
  countPollers(instruments, metrics)
  instruments.on('worker.crashed', ({ worker }) => metrics.record(METRICS.crash, 1, worker))
}

function countProducers(instruments: Instruments, metrics: Metrics): void {
  instruments.on('producer.published', ({ topic, backend, messages, durationMs }) => {
    // As in Ruby Deimos, an outbox row counts as published when the relay sends it.
    if (backend === 'outbox') metrics.record(METRICS.outboxInsert, messages.length, topic)
    else metrics.record(METRICS.publish, messages.length, 'success', topic)
    metrics.record(METRICS.publishTime, durationMs, topic)
  })
  instruments.on('producer.failed', ({ topic, count }) => metrics.record(METRICS.publishError, count, topic))
  instruments.on('producer.undelivered', ({ messages }) => {
    for (const { topic } of messages) metrics.record(METRICS.publishError, 1, topic)
  })
}

function countRelay(instruments: Instruments, metrics: Metrics): void {
  instruments.on('relay.sent', ({ topic, messages, compacted, durationMs }) => {
    const now = Date.now()
    metrics.record(METRICS.publish, messages.length, 'success', topic)
    metrics.record(METRICS.outboxProcess, messages.length + compacted, topic)
    metrics.record(METRICS.outboxBatchTime, durationMs, topic)
    for (const { createdAt } of messages) metrics.record(METRICS.outboxDelay, (now - createdAt) / 1000, topic)
  })
  instruments.on('relay.parked', ({ topic }) => metrics.record(METRICS.publishError, 1, topic))
  instruments.on('relay.failed', ({ topic = 'none' }) => metrics.record(METRICS.outboxRetry, 1, topic))
}

function countConsumers(instruments: Instruments, metrics: Metrics): void {
  const handled = (event: InstrumentationEvents['consumer.message'], time: string): void => {
    const { topic, count, durationMs, timestamp, error } = event
    metrics.record(METRICS.handler, count, 'received', topic)
    metrics.record(METRICS.handler, count, error ? 'error' : 'success', topic)
    metrics.record(METRICS.handlerTime, durationMs / 1000, time, topic)
    // Kafka gives -1 for a message with no timestamp.
    if (timestamp <= 0) return
    metrics.record(METRICS.handlerTime, (Date.now() - durationMs - timestamp) / 1000, 'time_delayed', topic)
  }
  instruments.on('consumer.message', (event) => handled(event, 'consume'))
  instruments.on('consumer.batch', (event) => {
    metrics.record(METRICS.handler, 1, 'batch_received', event.topic)
    metrics.record(METRICS.handler, 1, event.error ? 'batch_error' : 'batch_success', event.topic)
    handled(event, 'consume_batch')
  })
  instruments.on('consumer.retry', ({ groupId, topic }) => metrics.record(METRICS.retry, 1, groupId, topic))
  instruments.on('consumer.deadLetter', ({ groupId, topic }) => metrics.record(METRICS.deadLetter, 1, groupId, topic))
  instruments.on('consumer.skipped', ({ groupId, topic }) => metrics.record(METRICS.skip, 1, groupId, topic))
  instruments.on('consumer.offsetReset', ({ groupId, topic }) => metrics.record(METRICS.offsetReset, 1, groupId, topic))
  instruments.on('consumer.deadlock', ({ topic }) => metrics.record(METRICS.deadlock, 1, topic))
}

function countPollers(instruments: Instruments, metrics: Metrics): void {
  instruments.on('poller.polled', ({ poller, rows, durationMs }) => {
    if (rows === 0) return
    metrics.record(METRICS.pollerRows, rows, poller)
    metrics.record(METRICS.pollerBatchTime, durationMs, poller)
  })
  instruments.on('poller.failed', ({ poller }) => metrics.record(METRICS.pollerRetry, 1, poller))
}
