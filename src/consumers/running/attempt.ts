import { setImmediate } from 'node:timers/promises'
import { DeimosError, toError } from '../../errors.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import type { BatchMetadata, MessageSource } from '../delivery.js'
import { labelOf } from '../group/claim.js'
import { decodeHeaders, isUndecodable } from '../message-decoder.js'
import { Call } from './call.js'
import type { PartitionContext, Piece } from './partition-context.js'

/** Handlers that never wait for I/O would otherwise keep heartbeats, fetches and signals from running. */
const YIELD_EVERY_MS = 4

export interface Failure {
  error: Error
  /** The index of the message that did not decode; absent when the handler failed. */
  undecoded?: number
}

export function sourceOf({ consumer }: PartitionContext, { from, raws }: Piece): MessageSource & { offset: number } {
  const { offset } = raws[0] as FetchedMessage
  return { consumer: consumer.name, groupId: consumer.groupId, topic: from.topic, partition: from.partition, offset }
}

/** Decodes and handles a piece once, as soon as its partition is not paused and a slot is free. */
export async function attempt(
  context: PartitionContext,
  piece: Piece,
  retryCount: number,
): Promise<'handled' | 'halted' | Failure> {
  const { consumer, halt, slots, progress, unit } = context
  if (performance.now() - context.yieldedAt > YIELD_EVERY_MS) {
    await setImmediate()
    context.yieldedAt = performance.now()
  }
  for (;;) {
    if (!(await slots.take(halt))) return 'halted'
    if (!halt.aborted && !consumer.pauses.has(piece.from)) break
    slots.give()
    // A paused partition is not stuck.
    if (context.calls.size === 0) progress.advanced(unit)
    await consumer.pauses.over(piece.from, halt)
  }
  progress.working(unit)
  const began = performance.now()
  const call = new Call()
  const timer = setTimeout(timeOut, consumer.settings.handlerTimeoutMs, context, piece, call)
  context.calls.add(call)
  let failure: Failure | undefined
  try {
    // Each attempt decodes afresh, so that it does not see what the last one changed.
    const { messages, error } = await consumer.decoder.decode(piece.from.topic, piece.raws)
    if (error) failure = { error, undecoded: messages.length }
    else await consumer.dispatch(messages, piece.raws, metadataOf(context, piece, retryCount, call), call)
  } catch (error) {
    failure = { error: toError(error) }
  }
  clearTimeout(timer)
  context.calls.delete(call)
  slots.give()
  report(context, piece, retryCount, began, failure)
  if (failure?.undecoded === 0) reportUndecoded(context, piece, retryCount, failure.error)
  return failure ?? 'handled'
}

function metadataOf(context: PartitionContext, piece: Piece, retryCount: number, call: Call): BatchMetadata {
  const last = (piece.raws.at(-1) as FetchedMessage).offset
  return {
    consumer: context.consumer.name,
    groupId: context.consumer.groupId,
    topic: piece.from.topic,
    partition: piece.from.partition,
    retryCount,
    replayed: piece.replayed,
    get signal() {
      return call.signal
    },
    mark(offset = last) {
      if (!Number.isInteger(offset) || offset > last) {
        throw new DeimosError('ARGUMENT_INVALID', `Cannot mark ${offset}: give a message's offset, up to ${last}.`)
      }
      if (offset === last) call.finish()
      if (!piece.replayed) context.mark(offset + 1)
    },
    commit: context.commit,
  }
}

function timeOut(context: PartitionContext, piece: Piece, call: Call): void {
  const { name, settings, runtime } = context.consumer
  const source = sourceOf(context, piece)
  const error = new DeimosError(
    'HANDLER_TIMED_OUT',
    `Consumer "${name}" has been on ${labelOf(source)} at offset ${source.offset} for ${settings.handlerTimeoutMs} ms. ` +
      'The partition waits until the call ends. Let the handler heed its signal, or raise "handlerTimeoutMs".',
  )
  context.progress.failed(context.unit, error)
  runtime.logger.error({ ...source, err: error }, 'A handler is past its time limit')
  runtime.instruments.emit('consumer.timeout', { ...source, error })
  call.abort(error)
}

function report(context: PartitionContext, piece: Piece, retryCount: number, began: number, failure?: Failure): void {
  const { kind, runtime } = context.consumer
  const name = kind === 'batch' ? 'consumer.batch' : 'consumer.message'
  if (!runtime.instruments.listens(name)) return
  let timestamp = Number.POSITIVE_INFINITY
  for (const raw of piece.raws) timestamp = Math.min(timestamp, raw.timestamp)
  const durationMs = performance.now() - began
  const event = { ...sourceOf(context, piece), count: piece.raws.length, timestamp, retryCount, durationMs }
  runtime.instruments.emit(name, failure ? { ...event, error: failure.error } : event)
}

/** A batch with bad bytes is split, so the message at fault is reported when it stands alone. */
function reportUndecoded(context: PartitionContext, piece: Piece, retryCount: number, error: Error): void {
  if (piece.raws.length > 1 && isUndecodable(error)) return
  const headers = decodeHeaders(piece.raws[0]?.headers)
  context.consumer.runtime.instruments.emit('consumer.decodeFailed', {
    ...sourceOf(context, piece),
    retryCount,
    headers,
    error,
  })
}
