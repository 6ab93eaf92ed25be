import { Pending } from '../async/pending.js'
import type { BufferSettings } from '../config/buffer-config.js'
import { toError } from '../errors.js'
import { fieldsSize } from '../kafka/message-size.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Logger } from '../logging/logger.js'
import { BufferRoom } from './buffer-room.js'
import { ExitWatch } from './exit-watch.js'
import { Losses } from './losses.js'
import type { PublishBackend } from './publish-backend.js'
import type { Undelivered } from './undelivered.js'

export interface BufferParts {
  target: PublishBackend
  undelivered: Undelivered
  logger: Logger
}

/** Accepts messages at once, and sends them in the background by count, bytes or age. */
export class BufferedBackend implements PublishBackend {
  /** While set, nothing waits for its count, bytes or age. */
  hurried = false
  readonly #parts: BufferParts
  readonly #settings: BufferSettings
  readonly #room: BufferRoom
  readonly #exit = new ExitWatch({ flush: () => this.flush(), abandoned: () => this.#abandoned() })
  readonly #entering = new Pending()
  readonly #deliveries = new Pending()
  readonly #losses = new Losses('buffered')
  /** By topic, so that a missing or forbidden one fails no other's messages. */
  #queued = new Map<string, { messages: EncodedMessage[]; bytes: number }>()
  #queuedCount = 0
  #queuedBytes = 0
  #timer: NodeJS.Timeout | undefined
  #soon: NodeJS.Immediate | undefined

  constructor(parts: BufferParts, settings: BufferSettings) {
    this.#parts = parts
    this.#settings = settings
    this.#room = new BufferRoom(settings)
  }

  get isEmpty(): boolean {
    return this.#room.held.count === 0
  }

  /** An urgent call has all that waits sent in this turn of the event loop. */
  async publish(messages: readonly EncodedMessage[], urgent = false): Promise<void> {
    const sizes = messages.map(fieldsSize)
    const load = { count: messages.length, bytes: sizes.reduce((sum, size) => sum + size, 0) }
    const waiting = this.#room.take(load, () => this.#enqueue(messages, sizes, urgent))
    if (!waiting) return
    // Only a delivery makes room.
    this.deliver()
    await this.#entering.add(waiting)
  }

  /** Starts to send all that waits. */
  deliver(): void {
    clearTimeout(this.#timer)
    clearImmediate(this.#soon)
    this.#timer = undefined
    this.#soon = undefined
    if (this.#queuedCount === 0) return
    const queued = this.#queued
    this.#queued = new Map()
    this.#queuedCount = 0
    this.#queuedBytes = 0
    for (const { messages, bytes } of queued.values()) void this.#deliveries.add(this.#send(messages, bytes))
  }

  /** Rejects if messages have failed since the last flush and `onUndelivered` has not taken them. */
  async flush(): Promise<void> {
    if (this.#entering.size > 0) await this.#entering.settled()
    this.deliver()
    await this.#deliveries.settled()
    await this.#losses.report().finally(() => this.#watchExit())
  }

  /** Fails the calls that wait for room. */
  turnAway(error: Error): void {
    this.#room.turnAway(error)
  }

  #enqueue(messages: readonly EncodedMessage[], sizes: number[], urgent: boolean): void {
    messages.forEach((message, index) => {
      const size = sizes[index] as number
      const queue = this.#queued.get(message.topic) ?? { messages: [], bytes: 0 }
      if (queue.messages.push(message) === 1) this.#queued.set(message.topic, queue)
      queue.bytes += size
      this.#queuedBytes += size
    })
    this.#queuedCount += messages.length
    this.#watchExit()
    const { deliverAtMessages, deliverAtBytes, deliverEveryMs } = this.#settings
    if (this.#queuedCount >= deliverAtMessages || this.#queuedBytes >= deliverAtBytes) this.deliver()
    else if (urgent || this.hurried) this.#soon ??= setImmediate(() => this.deliver())
    // The timer keeps no process alive: the exit watch flushes.
    else if (Number.isFinite(deliverEveryMs)) this.#timer ??= setTimeout(() => this.deliver(), deliverEveryMs).unref()
  }

  async #send(messages: EncodedMessage[], bytes: number): Promise<void> {
    const failure = await this.#parts.target.publish(messages).then(() => undefined, toError)
    // Before the report, whose hook may publish again.
    this.#room.release({ count: messages.length, bytes })
    if (this.#room.hasWaiters) this.deliver()
    if (failure) {
      const { length } = await this.#parts.undelivered.report(messages, failure)
      this.#losses.add(length, failure)
    }
    this.#watchExit()
  }

  #watchExit(): void {
    this.#exit.set(!this.isEmpty || !this.#losses.isEmpty)
  }

  #abandoned(): void {
    const { count } = this.#room.held
    const text = 'The process ended with buffered messages not delivered. Await deimos.stop() before process.exit().'
    if (count > 0) this.#parts.logger.error({ count }, text)
  }
}
