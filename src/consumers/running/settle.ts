import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { toError } from '../../errors.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import { hasPlaceForFailures, setAside } from '../dead-letters/set-aside.js'
import { isUndecodable } from '../message-decoder.js'
import { attempt, sourceOf } from './attempt.js'
import { isOutage, throwIfFatal } from './failures.js'
import type { PartitionContext, Piece } from './partition-context.js'

interface Part extends Piece {
  retryCount?: number
  /** Half of a batch that ran out of attempts. It is split again at its first failure. */
  isSuspect?: boolean
}

/**
 * Works on a piece until each of its messages is handled or set aside, and gives true; or until the halt, and gives
 * false. `onSettled` hears of each part, in order. Throws only HANDLER_FATAL.
 */
export async function settle(
  context: PartitionContext,
  piece: Piece,
  onSettled?: (raws: FetchedMessage[]) => Promise<void> | undefined,
): Promise<boolean> {
  const parts: Part[] = [piece]
  for (let part = parts.pop(); part; part = parts.pop()) {
    const outcome = await work(context, part)
    if (outcome === false) return false
    if (outcome === true) await onSettled?.(part.raws)
    else parts.push(...outcome.reverse())
  }
  return true
}

/** Gives whether the part is settled, or smaller parts that stand in for it. */
async function work(context: PartitionContext, part: Part): Promise<boolean | Part[]> {
  const { consumer } = context
  const { length } = part.raws
  const attempts = part.isSuspect && length > 1 ? 1 : (consumer.settings.retry.attempts ?? Number.POSITIVE_INFINITY)
  for (let waits = 0, used = 0; ; waits++) {
    const retryCount = (part.retryCount ?? 0) + waits
    const outcome = await attempt(context, part, retryCount)
    if (outcome === 'handled') return true
    // A call that was cut short says nothing about its messages.
    if (outcome === 'halted' || context.halt.aborted) return abandon(context, part, retryCount, outcome !== 'halted')
    const { error, undecoded } = outcome
    if (undecoded !== undefined && length > 1 && (undecoded > 0 || isUndecodable(error))) {
      return split({ ...part, retryCount }, [undecoded, undecoded + 1])
    }
    throwIfFatal(consumer, error, sourceOf(context, part))
    if (undecoded === undefined && !isOutage(error)) used++
    if (used >= attempts && length > 1) {
      return split({ ...part, retryCount: retryCount + 1, isSuspect: true }, [Math.ceil(length / 2)])
    }
    const isHopeless = used >= attempts || (undecoded !== undefined && isUndecodable(error))
    if (isHopeless && hasPlaceForFailures(consumer)) return giveUp(context, part, error, retryCount + 1)
    if (!(await waitToRetry(context, part, error, retryCount, waits))) return false
  }
}

function split(part: Part, cuts: number[]): Part[] {
  return [0, ...cuts]
    .map((from, index) => ({ ...part, raws: part.raws.slice(from, cuts[index]) }))
    .filter(({ raws }) => raws.length > 0)
}

async function giveUp(context: PartitionContext, part: Part, error: Error, attempts: number): Promise<boolean> {
  const { offset: _, ...source } = sourceOf(context, part)
  const failed = { ...source, raw: part.raws[0] as FetchedMessage, error, attempts }
  for (let waits = 0; ; waits++) {
    try {
      await setAside(context.consumer, context.sender(), failed)
      return true
    } catch (thrown) {
      if (!(await waitToRetry(context, part, toError(thrown), attempts - 1 + waits, waits))) return false
    }
  }
}

async function waitToRetry(
  context: PartitionContext,
  part: Part,
  error: Error,
  retryCount: number,
  waits: number,
): Promise<boolean> {
  const { runtime, settings } = context.consumer
  const fields = { ...sourceOf(context, part), retryCount, retryInMs: backoffMs(waits, settings.retry) }
  context.progress.failed(context.unit, error)
  runtime.logger.error({ ...fields, err: error }, 'Could not handle a message; retrying')
  runtime.instruments.emit('consumer.retry', { ...fields, error })
  await sleep(fields.retryInMs, context.halt)
  return !context.halt.aborted || abandon(context, part, retryCount, true)
}

function abandon(context: PartitionContext, part: Part, retryCount: number, hasFailed: boolean): false {
  if (!hasFailed && retryCount === 0) return false
  const { logger, instruments } = context.consumer.runtime
  const event = { ...sourceOf(context, part), retryCount }
  logger.info(event, "Leaving a failed message to the partition's next owner")
  instruments.emit('consumer.retryAborted', event)
  return false
}
