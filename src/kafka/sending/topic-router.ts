import { setImmediate } from 'node:timers/promises'
import { DeimosError, isDeimosError } from '../../errors.js'
import { checkTopicName } from '../failures.js'
import { checkMessage } from '../message-check.js'
import type { EncodedMessage } from '../messages.js'
import { partitionExists, partitionOf } from '../partitioner.js'
import { PartitionQueue } from './partition-queue.js'
import type { SenderContext } from './partition-sequence.js'
import type { SendCall } from './send-call.js'
import { type Leaders, METADATA_LAG_RETRIES } from './topic-leaders.js'

/** Keyless messages that are sent together stay on one partition for this many bytes, as in the Java client. */
const STICKY_BYTES = 16_384

/** Neighbouring messages of a call that share a topic. */
export interface Run {
  call: SendCall
  from: number
  to: number
}

/** Deals one topic's messages to its partitions, in the order of their calls. */
export class TopicRouter {
  readonly #sender: SenderContext
  readonly #topic: string
  readonly #queues: PartitionQueue[] = []
  #waiting: Run[] = []
  #routing = false
  #sticky = Math.floor(Math.random() * 2 ** 20)
  #stickyBytesLeft = 0

  constructor(sender: SenderContext, topic: string) {
    checkTopicName(topic)
    this.#sender = sender
    this.#topic = topic
  }

  add(run: Run): void {
    this.#waiting.push(run)
    if (!this.#routing) void this.#route()
  }

  async #route(): Promise<void> {
    this.#routing = true
    // The calls of this turn of the event loop share their requests.
    await setImmediate()
    while (this.#waiting.length > 0) {
      const runs = this.#waiting
      this.#waiting = []
      try {
        const leaders = await this.#leadersFor(runs)
        this.#stickyBytesLeft = 0
        for (const run of runs) this.#deal(run, leaders)
      } catch (error) {
        for (const { call } of runs) call.fail(error)
      }
    }
    this.#routing = false
  }

  async #leadersFor(runs: Run[]): Promise<Leaders> {
    const { retrier, leaders, settings } = this.#sender
    const topic = this.#topic
    const wanted = ({ code }: DeimosError, retries: number): boolean => {
      if (code === 'TOPIC_NOT_FOUND' && !settings.autoCreateTopics && retries >= METADATA_LAG_RETRIES) return false
      return runs.some(({ call }) => !call.settled)
    }
    const lookUp = (): Promise<Leaders> => retrier.run(() => leaders.of(topic), { wanted, topic })
    const known = await lookUp()
    if (!runs.some((run) => namesPartitionPast(run, known.length))) return known
    // The partition may be new.
    leaders.forget(topic)
    return await lookUp()
  }

  #deal({ call, from, to }: Run, leaders: Leaders): void {
    const { maxMessageBytes, partitioner } = this.#sender.settings
    for (let index = from; index < to && !call.settled; index++) {
      if (call.holdIfBehind(index)) continue
      const message = call.messages[index] as EncodedMessage
      try {
        const size = checkMessage(message, maxMessageBytes)
        const partition = partitionOf(message, leaders.length, partitioner) ?? this.#anyPartition(size, leaders)
        this.#queueOf(partition, leaders.length).push(call, index)
      } catch (error) {
        if (isDeimosError(error)) call.refuse(index, error)
        else call.fail(error)
      }
    }
  }

  #anyPartition(size: number, leaders: Leaders): number {
    if (this.#stickyBytesLeft <= 0) {
      this.#stickyBytesLeft = STICKY_BYTES
      for (let tries = leaders.length; tries > 0; tries--) {
        this.#sticky = (this.#sticky + 1) % leaders.length
        if (leaders[this.#sticky]) break
      }
    }
    this.#stickyBytesLeft -= size
    return this.#sticky
  }

  #queueOf(partition: number, count: number): PartitionQueue {
    if (!partitionExists(partition, count)) {
      const text = `Topic ${this.#topic} has no partition ${partition}: its partitions are 0 to ${count - 1}.`
      throw new DeimosError('MESSAGE_REFUSED', text)
    }
    this.#queues[partition] ??= new PartitionQueue(this.#sender, { topic: this.#topic, partition })
    return this.#queues[partition]
  }
}

function namesPartitionPast({ call, from, to }: Run, count: number): boolean {
  for (let index = from; index < to; index++) {
    if ((call.messages[index]?.partition ?? 0) >= count) return true
  }
  return false
}
