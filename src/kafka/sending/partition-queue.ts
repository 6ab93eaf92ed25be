import type { DeimosError } from '../../errors.js'
import type { EncodedMessage, TopicPartition } from '../messages.js'
import { PartitionSequence, type SenderContext } from './partition-sequence.js'
import { RecordBatch } from './protocol/record-batch.js'
import type { SendCall } from './send-call.js'

const MAX_BATCH_BYTES = 1024 * 1024

/**
 * One partition's waiting messages, from any number of calls. What arrives while a batch is in flight forms the next.
 * A broker refuses a batch as a whole, so a refused one is halved until the message at fault stands alone.
 */
export class PartitionQueue {
  readonly #sequence: PartitionSequence
  /** A message is a call and an index into it, kept in two lists to spare an object each. Done ones are blanked. */
  #calls: (SendCall | undefined)[] = []
  #indexes: number[] = []
  #head = 0
  #maxBytes: number
  #maxCount = Number.POSITIVE_INFINITY
  #draining = false

  constructor(sender: SenderContext, at: TopicPartition) {
    this.#sequence = new PartitionSequence(sender, at)
    this.#maxBytes = Math.min(MAX_BATCH_BYTES, sender.settings.maxMessageBytes)
  }

  push(call: SendCall, index: number): void {
    this.#calls.push(call)
    this.#indexes.push(index)
    if (this.#draining) return
    this.#draining = true
    queueMicrotask(() => void this.#drain())
  }

  async #drain(): Promise<void> {
    while (this.#head < this.#calls.length) {
      const batch = new RecordBatch()
      const end = this.#fill(batch)
      const calls = this.#calls.slice(this.#head, end)
      try {
        const wanted = (): boolean => calls.some((call) => call?.settled === false)
        const refusal = batch.count > 0 ? await this.#sequence.write(batch, wanted) : undefined
        if (refusal && batch.count > 1) {
          this.#narrow(batch, refusal)
          continue
        }
        this.#report(calls, refusal)
      } catch (error) {
        for (const call of calls) call?.fail(error)
      }
      this.#advance(end)
    }
    this.#draining = false
  }

  /** Gives the place in the queue where the batch ends. */
  #fill(batch: RecordBatch): number {
    let at = this.#head
    for (; at < this.#calls.length && batch.count < this.#maxCount; at++) {
      const call = this.#calls[at]
      const index = this.#indexes[at] as number
      if (!call || call.settled || call.holdIfBehind(index)) this.#calls[at] = undefined
      else if (!batch.add(call.messages[index] as EncodedMessage, this.#maxBytes)) break
    }
    return at
  }

  #narrow(batch: RecordBatch, refusal: DeimosError): void {
    // The topic's limit is below this size, and will be next time too.
    if (refusal.code === 'MESSAGE_TOO_LARGE') this.#maxBytes = Math.ceil(batch.size / 2)
    else this.#maxCount = Math.ceil(batch.count / 2)
  }

  #report(calls: (SendCall | undefined)[], refusal: DeimosError | undefined): void {
    if (refusal) {
      const at = calls.findIndex(Boolean)
      calls[at]?.refuse(this.#indexes[this.#head + at] as number, refusal)
      return
    }
    const now = performance.now()
    for (const call of calls) call?.acknowledge(now)
    this.#maxCount *= 2
  }

  #advance(end: number): void {
    this.#head = end
    if (end * 2 < this.#calls.length) return
    this.#calls = this.#calls.slice(end)
    this.#indexes = this.#indexes.slice(end)
    this.#head = 0
  }
}
