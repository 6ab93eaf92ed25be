import type { KafkaSettings } from '../../config/kafka-config.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import { checkMessage } from '../message-check.js'
import type { EncodedMessage } from '../messages.js'
import { partitionExists, partitionOf } from '../partitioner.js'
import type { Refusal } from '../sender.js'
import { copyContents } from './copy-message.js'
import type { MemoryBroker } from './memory-broker.js'
import type { Outcome, PartitionLog } from './partition-log.js'

/** A transaction, or a plain send, which counts as committed from the start. */
export interface Write {
  outcome: Outcome
  /** The partitions written to so far. */
  logs: Set<PartitionLog>
}

/** Places and refuses messages as the real sender does. */
export class MemoryWriter {
  readonly #broker: MemoryBroker
  readonly #settings: KafkaSettings
  #turn = 0

  constructor(broker: MemoryBroker, settings: KafkaSettings) {
    this.#broker = broker
    this.#settings = settings
  }

  write(messages: readonly EncodedMessage[], write: Write): Refusal[] {
    const { topics } = this.#broker
    for (const topic of new Set(messages.map((message) => message.topic))) {
      if (this.#settings.autoCreateTopics) topics.create({ topic })
      else topics.get(topic)
    }
    const refusals: Refusal[] = []
    const refusedKeys = new Set<string>()
    const turn = this.#turn++
    for (const [index, message] of messages.entries()) {
      const key = message.key && `${message.topic} ${message.key.toString('latin1')}`
      try {
        if (key && refusedKeys.has(key)) {
          throw new DeimosError('MESSAGE_HELD', 'An earlier message with this key was refused, so this one must wait.')
        }
        this.#append(message, write, turn)
      } catch (error) {
        if (!isDeimosError(error)) throw error
        refusals.push({ index, error })
        if (key) refusedKeys.add(key)
      }
    }
    topics.emit('data')
    return refusals
  }

  #append(message: EncodedMessage, { outcome, logs: written }: Write, turn: number): void {
    const { topic } = message
    const { logs, config } = this.#broker.topics.get(topic)
    const bytes = checkMessage(message, this.#settings.maxMessageBytes)
    const limit = Number(config['max.message.bytes'])
    if (bytes > limit) {
      const text = `A message for ${topic} takes ${bytes} bytes, and the topic's limit is ${limit}.`
      throw new DeimosError('MESSAGE_TOO_LARGE', `${text} Send less, or raise the topic's max.message.bytes.`)
    }
    if (message.key === null && config['cleanup.policy']?.includes('compact')) {
      throw new DeimosError('MESSAGE_REFUSED', `The topic "${topic}" is compacted, so each message needs a key.`)
    }
    const partition = partitionOf(message, logs.length, this.#settings.partitioner) ?? turn % logs.length
    if (!partitionExists(partition, logs.length)) {
      const range = `Its partitions are 0 to ${logs.length - 1}`
      throw new DeimosError('MESSAGE_REFUSED', `The topic "${topic}" has no partition ${partition}. ${range}.`)
    }
    const log = logs[partition] as PartitionLog
    const own = config['message.timestamp.type'] === 'LogAppendTime' ? undefined : message.timestamp
    const contents = { ...copyContents(message), timestamp: own ?? Date.now() }
    const offset = log.append(contents, bytes, outcome)
    written.add(log)
    this.#broker.journal.push({ message: { ...message, ...contents, partition, offset }, outcome })
  }
}
