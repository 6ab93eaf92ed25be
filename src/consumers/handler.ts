import { DeimosError } from '../errors.js'
import type { BatchMetadata, ConsumedMessage, Delivery, MessageMetadata } from './delivery.js'
import type { Call } from './running/call.js'

export interface ConsumerHandler<Payload = unknown> {
  consume?(payload: Payload | null, metadata: MessageMetadata): unknown
  /** The messages are of one partition, in order. */
  consumeBatch?(messages: ConsumedMessage<Payload>[], metadata: BatchMetadata): unknown
  /** Runs before the consumer joins its group. */
  start?(): unknown
  /** Runs after it has left. */
  stop?(): unknown
}

interface HandlerChoice {
  consume?: ConsumerHandler['consume'] | undefined
  consumeBatch?: ConsumerHandler['consumeBatch'] | undefined
  handler?: ConsumerHandler | (new () => ConsumerHandler) | undefined
}

export function handlerOf({ consume, consumeBatch, handler }: HandlerChoice, subject: string): ConsumerHandler {
  const invalid = (problem: string): Error => new DeimosError('CONFIG_INVALID', `Invalid ${subject}: ${problem}`)
  if ([consume, consumeBatch, handler].filter(Boolean).length !== 1) {
    throw invalid('give exactly one of "consume", "consumeBatch" and "handler"')
  }
  if (consume) return { consume }
  if (consumeBatch) return { consumeBatch }
  if (typeof handler === 'function' && !handler.prototype) {
    throw invalid('"handler" takes a class or an object. Give a function as "consume" or "consumeBatch"')
  }
  const instance = typeof handler === 'function' ? new handler() : (handler as ConsumerHandler)
  if ((typeof instance.consume === 'function') === (typeof instance.consumeBatch === 'function')) {
    throw invalid('"handler" must have exactly one of the methods consume and consumeBatch')
  }
  return instance
}

/** A call that was cut short fails here, inside all middleware, so that a transaction around it rolls back. */
export async function callHandler(handler: ConsumerHandler, delivery: Delivery, call?: Call): Promise<void> {
  const { kind, messages, metadata } = delivery
  if (kind === 'message') {
    for (const { payload, key, offset, headers, timestamp } of messages) {
      await handler.consume?.(payload, Object.assign(metadata, { key, offset, headers, timestamp }))
    }
  } else if (messages.length > 0) await handler.consumeBatch?.(messages, metadata)
  call?.throwIfCutShort()
}
