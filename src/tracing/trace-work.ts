import { isPlainObject } from '../config/plain-object.js'
import type { MessageSource, Middleware } from '../consumers/delivery.js'
import type { Features } from '../features.js'
import type { Instruments } from '../instrumentation/instruments.js'
import type { Interceptor } from '../producers/interceptors.js'
import type { OutgoingMessage } from '../producers/outgoing-message.js'
import { GuardedTracer } from './guarded-tracer.js'
import { originOf, originsOf } from './origins.js'
import type { SpanOptions, TraceHeaders, Tracer } from './tracer.js'

/** Puts spans around publishing, relaying, polling and consuming. */
export function traceWork({ runtime, producers, consumers }: Features, given: Tracer): void {
  const tracer = new GuardedTracer(given, runtime.logger)
  producers.interceptors.unshift(tracePublish(tracer))
  consumers.middleware.unshift(traceConsume(tracer))
  traceUndecoded(runtime.instruments, tracer)
  traceRelay(runtime.instruments, tracer)
  tracePollers(runtime.instruments, tracer)
}

function messaging(type: string, topic: string | undefined, batchSize?: number): SpanOptions['attributes'] {
  return {
    'messaging.system': 'kafka',
    'messaging.operation.type': type,
    'messaging.operation.name': type,
    ...(topic !== undefined && { 'messaging.destination.name': topic }),
    ...(batchSize !== undefined && { 'messaging.batch.message_count': batchSize }),
  }
}

function tracePublish(tracer: GuardedTracer): Interceptor {
  return (call, next) => {
    const { producer, topic, backend, messages } = call
    // An outbox publish only creates the message; the relay sends it.
    const type = backend === 'outbox' ? 'create' : 'send'
    const batchSize = messages.length > 1 ? messages.length : undefined
    const attributes = { ...messaging(type, topic, batchSize), 'deimos.backend': backend }
    return tracer.around(
      { operation: 'publish', resource: producer, topic, attributes, parent: 'active' },
      (headers) => {
        addHeaders(messages, headers(), tracer.headerNames())
        return next()
      },
    )
  }
}

/** A message that carries a trace already keeps it. Headers of the wrong type are left for the producer to refuse. */
function addHeaders(messages: OutgoingMessage[], added: TraceHeaders, names: readonly string[]): void {
  const identifying = names.filter((name) => name !== 'baggage')
  for (const message of messages) {
    if (message.headers == null) message.headers = { ...added }
    else if (isPlainObject(message.headers) && !originOf(message, identifying)) {
      message.headers = { ...added, ...message.headers }
    }
  }
}

function processing(attempt: MessageSource & { retryCount: number }, offset?: number, batchSize?: number): SpanOptions {
  const { consumer, groupId, topic, partition, retryCount } = attempt
  const attributes = {
    ...messaging('process', topic, batchSize),
    'messaging.consumer.group.name': groupId,
    'messaging.destination.partition.id': String(partition),
    ...(offset !== undefined && { 'messaging.kafka.offset': offset }),
    'deimos.retry_count': retryCount,
  }
  return { operation: 'consume', resource: consumer, topic, attributes }
}

function traceConsume(tracer: GuardedTracer): Middleware {
  return ({ kind, messages, metadata }, next) => {
    const only = kind === 'message' ? messages[0] : undefined
    const span = processing(metadata, only?.offset, only ? undefined : messages.length)
    if (only?.payload === null) span.attributes = { ...span.attributes, 'messaging.kafka.message.tombstone': true }
    const names = tracer.headerNames()
    const origins = only ? { parent: originOf(only, names) } : originsOf(messages, names)
    return tracer.around({ ...span, ...origins }, () => next())
  }
}

function traceUndecoded(instruments: Instruments, tracer: GuardedTracer): void {
  instruments.on('consumer.decodeFailed', (event) => {
    const parent = originOf(event, tracer.headerNames())
    tracer.record({ ...processing(event, event.offset), parent }, 0, event.error)
  })
}

function traceRelay(instruments: Instruments, tracer: GuardedTracer): void {
  instruments.on('relay.sent', ({ topic, messages, durationMs }) => {
    const attributes = messaging('send', topic, messages.length)
    const origins = originsOf(messages, tracer.headerNames())
    tracer.record({ operation: 'relay', resource: topic, topic, attributes, ...origins }, durationMs)
  })
  const failed = ({ topic, error }: { topic?: string; error: Error }): void => {
    const attributes = messaging('send', topic)
    tracer.record({ operation: 'relay', resource: topic ?? 'outbox', topic, attributes }, 0, error)
  }
  instruments.on('relay.failed', failed)
  instruments.on('relay.parked', failed)
}

function tracePollers(instruments: Instruments, tracer: GuardedTracer): void {
  instruments.on('poller.polled', ({ poller, rows, durationMs }) => {
    if (rows === 0) return
    tracer.record({ operation: 'poll', resource: poller, attributes: { 'deimos.poller.rows': rows } }, durationMs)
  })
  const failed = ({ poller, error }: { poller: string; error: Error }): void =>
    tracer.record({ operation: 'poll', resource: poller, attributes: {} }, 0, error)
  instruments.on('poller.failed', failed)
  instruments.on('poller.parked', failed)
}
