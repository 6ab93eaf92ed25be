import { DeimosError } from '../../errors.js'
import type { EncodedMessage } from '../messages.js'
import type { Refusal } from '../sender.js'

/** One call of `send`, until each of its messages is acknowledged or refused. */
export class SendCall {
  readonly messages: readonly EncodedMessage[]
  readonly result: Promise<Refusal[]>
  settled = false
  /** When the call began, or Kafka last answered for one of its messages. */
  progressAt = performance.now()
  readonly #refusals: Refusal[] = []
  readonly #onSettled: (call: SendCall) => void
  /** The first refused index of each topic and key. */
  #refusedKeys: Map<string, number> | undefined
  #open: number
  #resolve!: (refusals: Refusal[]) => void
  #reject!: (error: unknown) => void

  constructor(messages: readonly EncodedMessage[], onSettled: (call: SendCall) => void) {
    this.messages = messages.slice()
    this.#open = messages.length
    this.#onSettled = onSettled
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve
      this.#reject = reject
    })
  }

  acknowledge(now: number): void {
    this.progressAt = now
    if (--this.#open > 0 || this.settled) return
    this.#settle()
    this.#resolve(this.#refusals.sort((a, b) => a.index - b.index))
  }

  refuse(index: number, error: DeimosError): void {
    const key = this.#keyOf(index)
    if (key !== undefined) {
      this.#refusedKeys ??= new Map()
      this.#refusedKeys.set(key, Math.min(index, this.#refusedKeys.get(key) ?? index))
    }
    this.#refusals.push({ index, error })
    this.acknowledge(performance.now())
  }

  /** Refuses the message if it would overtake a refused one of its key, and tells whether it did. */
  holdIfBehind(index: number): boolean {
    const refused = this.#refusedKeys?.get(this.#keyOf(index) ?? '')
    if (refused === undefined || refused >= index) return false
    const text = `Not sent, to keep the order: message ${refused} of the call has the same key, and was refused.`
    this.refuse(index, new DeimosError('MESSAGE_HELD', text))
    return true
  }

  fail(error: unknown): void {
    if (this.settled) return
    this.#settle()
    this.#reject(error)
  }

  #settle(): void {
    this.settled = true
    this.#onSettled(this)
  }

  #keyOf(index: number): string | undefined {
    const { topic, key } = this.messages[index] as EncodedMessage
    return key ? `${topic} ${key.toString('latin1')}` : undefined
  }
}
