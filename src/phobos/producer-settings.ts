import type { DeimosConfig } from '../config/config.js'
import type { Section } from './section.js'

const RETRIED = 'a send is retried with backoff until kafka.deliveryTimeoutMs'

/** For each setting that has no counterpart: what happens in its place, and the values that mean just that. */
const FIXED: Record<string, [instead: string, same?: RegExp]> = {
  required_acks: ['every send waits for all in-sync replicas', /^(:?all|-1)$/],
  ack_timeout: ['a send waits for kafka.requestTimeoutMs'],
  max_retries: [RETRIED],
  retry_backoff: [RETRIED],
  compression_threshold: ['every batch is compressed', /^[01]$/],
  persistent_connections: ['connections are always kept', /^(true|yes|on)$/i],
  idempotent: ['sends are always idempotent', /^(true|yes|on)$/i],
  transactional_id: ['give it to deimos.kafkaTransaction as transactionalId'],
  transactional_timeout: ['give it to deimos.kafkaTransaction as timeoutMs'],
}

/** ruby-kafka's size of its queue, and of its buffer. */
const USUAL_SIZE = 1000

export function producerSettings(producer: Section): Pick<DeimosConfig, 'kafka' | 'producers'> {
  for (const [name, [instead, same]] of Object.entries(FIXED)) {
    const given = producer.text(name)
    if (given !== undefined && !same?.test(given)) producer.warn(name, instead)
  }
  if (producer.flag('transactional')) producer.refuse('transactional', 'wrap the publishes in deimos.kafkaTransaction')
  if (producer.texts('interceptors').length > 0) producer.refuse('interceptors', 'give producers.interceptors in code')

  const threshold = producer.whole('delivery_threshold') || undefined
  const intervalMs = producer.seconds('delivery_interval') || undefined
  if (threshold && !intervalMs) {
    producer.warn('delivery_threshold', 'fewer messages are delivered too, after producers.buffer.deliverEveryMs')
  }
  const sizes = ['max_queue_size', 'max_buffer_size'].map((name) => producer.whole(name, 1) ?? USUAL_SIZE)
  const maxMessages = sizes.reduce((sum, size) => sum + size)
  return {
    kafka: { compression: producer.choice('compression_codec', ['gzip', 'snappy', 'lz4', 'zstd']) },
    producers: {
      buffer: {
        maxMessages,
        maxBytes: producer.whole('max_buffer_bytesize', 1),
        whenFull: 'error',
        deliverAtMessages: threshold,
        // With neither setting, Phobos delivers after each call.
        deliverEveryMs: intervalMs ?? (threshold ? undefined : 0),
      },
    },
  }
}
