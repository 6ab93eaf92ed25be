import { type Channel, channel } from 'node:diagnostics_channel'
import type { Logger } from '../logging/logger.js'
import type { InstrumentationEvents } from './events.js'

type Name = keyof InstrumentationEvents
type Listener<Event> = (event: Event) => unknown

interface Audience {
  listeners: readonly Listener<never>[]
  channel: Channel
}

/** Tells observers what happens, here and on the diagnostics channel `deimos:NAME`. None of them can break the work. */
export class Instruments {
  readonly #audiences = new Map<Name, Audience>()
  readonly #logger: Logger

  constructor(logger: Logger) {
    this.#logger = logger
  }

  /** Gives a function that unsubscribes. */
  on<N extends Name>(name: N, listener: Listener<InstrumentationEvents[N]>): () => void {
    const audience = this.#audience(name)
    audience.listeners = [...audience.listeners, listener]
    return () => {
      audience.listeners = audience.listeners.filter((each) => each !== listener)
    }
  }

  /** Lets a hot path skip building an event that nobody reads. */
  listens(name: Name): boolean {
    const { listeners, channel } = this.#audience(name)
    return listeners.length > 0 || channel.hasSubscribers
  }

  emit<N extends Name>(name: N, event: InstrumentationEvents[N]): void {
    const { listeners, channel } = this.#audience(name)
    for (const listener of listeners as readonly Listener<InstrumentationEvents[N]>[]) {
      try {
        const result = listener(event)
        if (result instanceof Promise) result.catch((error) => this.#report(name, error))
      } catch (error) {
        this.#report(name, error)
      }
    }
    if (channel.hasSubscribers) channel.publish(event)
  }

  #audience(name: Name): Audience {
    let audience = this.#audiences.get(name)
    if (!audience) {
      audience = { listeners: [], channel: channel(`deimos:${name}`) }
      this.#audiences.set(name, audience)
    }
    return audience
  }

  #report(name: Name, err: unknown): void {
    this.#logger.error({ event: name, err }, 'An instrumentation listener failed')
  }
}
