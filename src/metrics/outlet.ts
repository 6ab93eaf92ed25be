import { setImmediate } from 'node:timers/promises'
import type { Guard } from '../observing/guard.js'
import type { MetricsProvider } from './provider.js'
import type { Series } from './series.js'

const SEND_EVERY_MS = 1000
/** The longest that a provider keeps the event loop from the messages, but for a single call. */
const SLICE_MS = 2

interface Held {
  /** A count's sum, a gauge's latest value, or a fair sample of a histogram's values. */
  values: number[]
  seen: number
}

/** Stands between the messages and one provider, so that a slow or failing one holds none of them up. */
export class Outlet {
  readonly provider: MetricsProvider
  readonly #guard: Guard
  readonly #maxSamples: number
  #held = new Map<Series, Held>()
  #timer: NodeJS.Timeout | undefined
  #sending: Promise<void> | undefined

  constructor(provider: MetricsProvider, guard: Guard, maxSamples: number) {
    this.provider = provider
    this.#guard = guard
    this.#maxSamples = maxSamples
  }

  record(series: Series, value: number): void {
    if (this.provider.unbuffered) this.#give(series, value)
    else this.#hold(series, value)
  }

  async flush(): Promise<void> {
    while (this.#sending) await this.#sending
    await this.#send()
    await this.provider.flush?.()
  }

  #hold(series: Series, value: number): void {
    const held = this.#held.get(series)
    if (!held) {
      this.#held.set(series, { values: [value], seen: 1 })
      this.#schedule()
      return
    }
    const { values } = held
    held.seen++
    if (series.metric.kind === 'increment') values[0] = (values[0] ?? 0) + value
    else if (series.metric.kind === 'gauge') values[0] = value
    else {
      const slot = values.length < this.#maxSamples ? values.length : Math.floor(Math.random() * held.seen)
      if (slot < this.#maxSamples) values[slot] = value
    }
  }

  #schedule(): void {
    if (this.#sending || this.#held.size === 0) return
    this.#timer ??= setTimeout(() => void this.#send(), SEND_EVERY_MS).unref()
  }

  #send(): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = undefined
    const held = this.#held
    this.#held = new Map()
    this.#sending = this.#giveInSlices(held).finally(() => {
      this.#sending = undefined
      this.#schedule()
    })
    return this.#sending
  }

  async #giveInSlices(held: Map<Series, Held>): Promise<void> {
    let sliceEnd = performance.now() + SLICE_MS
    for (const [series, { values }] of held) {
      for (const value of values) {
        this.#give(series, value)
        if (performance.now() < sliceEnd) continue
        await setImmediate()
        sliceEnd = performance.now() + SLICE_MS
      }
    }
  }

  #give({ metric, tags }: Series, value: number): void {
    this.#guard.run(() => this.provider[metric.kind](metric.name, value, tags))
  }
}
