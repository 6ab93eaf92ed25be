import type { Pool } from 'pg'
import { checkOut } from '../database/connections.js'
import { queryOn } from '../database/queryable.js'
import type { Runtime } from '../runtime.js'
import { notifyRelays } from './sql/notify-relays.js'

/** Relays poll this fast while rows keep coming, so more wake-ups would gain nothing. */
const GAP_MS = 10

/** Wakes relays after a commit: NOTIFY inside the app's transaction would make all commits queue for one lock. */
export class Notifier {
  /** Set while a relay runs in this process. Gives whether that relay has the topic. */
  wakeLocal: ((topic: string) => boolean) | undefined
  readonly #runtime: Runtime
  readonly #topics = new Set<string>()
  #sending: Promise<void> | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  committed(messages: readonly { topic: string }[]): void {
    let last: string | undefined
    for (const { topic } of messages) {
      if (topic !== last && !this.wakeLocal?.(topic)) this.#topics.add(topic)
      last = topic
    }
    if (this.#topics.size > 0 && !this.#sending && !this.#timer) this.#send()
  }

  async flush(): Promise<void> {
    await this.#sending
    if (this.#topics.size > 0) this.#send()
    await this.#sending
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  #send(): void {
    clearTimeout(this.#timer)
    const pool = this.#runtime.hasDatabase ? this.#runtime.database.openPool : undefined
    const topics = [...this.#topics]
    this.#topics.clear()
    this.#sending = this.#notify(pool, topics).then(() => {
      this.#sending = undefined
      this.#timer = setTimeout(() => {
        this.#timer = undefined
        if (this.#topics.size > 0) this.#send()
      }, GAP_MS).unref()
    })
  }

  /** A wake-up never opens a pool that the app has closed, and may be lost: relays also poll. */
  async #notify(pool: Pool | undefined, topics: string[]): Promise<void> {
    if (!pool) return
    try {
      const { client, release } = await checkOut(pool)
      await notifyRelays({ query: (text, values) => queryOn(client, text, values) }, topics).finally(release)
    } catch (err) {
      this.#runtime.logger.debug({ err }, 'Could not wake the relays')
    }
  }
}
