import { setTimeout } from 'node:timers/promises'
import { nowMs } from '../work/clock.js'

export interface Load {
  /** Calls in flight. */
  atOnce: number
  warmUpMs: number
  measureMs: number
}

export interface Throughput {
  /** Messages in all, those of the warm-up too. */
  count: number
  perSecond: number
}

export interface Span {
  beganMs: number
  endedMs: number
}

/** Ways to drive a function that writes the message of a number. Numbers count up from 0 across all calls. */
export function loadsOn(write: (number: number) => Promise<unknown>) {
  let count = 0
  const next = (): Promise<unknown> => write(count++)
  const times = (length: number, work: () => Promise<unknown>) => Promise.all(Array.from({ length }, work))
  const repeat = async (untilMs: number, work: () => Promise<unknown>): Promise<void> => {
    while (nowMs() < untilMs) await work()
  }
  async function measure(load: Load, work: (untilMs: number) => Promise<unknown>): Promise<Throughput> {
    await work(nowMs() + load.warmUpMs)
    const before = { count, ms: nowMs() }
    await work(before.ms + load.measureMs)
    return { count, perSecond: ((count - before.count) / (nowMs() - before.ms)) * 1000 }
  }

  return {
    /** Clients that each start a call when their last one ends. */
    clients: (load: Load) => measure(load, (untilMs) => times(load.atOnce, () => repeat(untilMs, next))),
    /** All calls start together, and again when the last has ended. */
    bursts: (load: Load) => measure(load, (untilMs) => repeat(untilMs, () => times(load.atOnce, next))),
    /** Starts calls on a schedule that does not wait for slow ones, and gives each one's times. */
    async paced(perSecond: number, length: number): Promise<Span[]> {
      const firstMs = nowMs()
      const calls: Promise<Span>[] = []
      while (calls.length < length) {
        const earlyMs = firstMs + (calls.length * 1000) / perSecond - nowMs()
        if (earlyMs > 0) await setTimeout(earlyMs)
        const beganMs = nowMs()
        calls.push(next().then(() => ({ beganMs, endedMs: nowMs() })))
      }
      return Promise.all(calls)
    },
  }
}
