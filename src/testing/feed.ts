import { AssertionError } from 'node:assert'
import { isUndecodable } from '../consumers/message-decoder.js'
import type { TopicConsumer } from '../consumers/topic-consumer.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import { checkFields } from './check-fields.js'
import { show } from './differences.js'
import { encodeFed, type Writer, writerFor } from './encode-fed.js'
import type { Arriving, Handlers, Place } from './handlers.js'
import type { FedMessage, FeedOptions } from './messages.js'
import { unknown } from './selection.js'
import type { ConsumerTarget, TestKit } from './test-kit.js'

type Feeding = Pick<TestKit, 'consume' | 'consumeBatch' | 'consumeEvent' | 'assertRefused'>

const MESSAGE = ['key', 'headers', 'timestamp', 'offset']
const PLACE = ['topic', 'partition', 'retryCount']

/** The ways to give a consumer messages that no producer sent. */
export function feeding(features: Features, handlers: Handlers): Feeding {
  const readers = (target: ConsumerTarget, options: FeedOptions): [TopicConsumer, Place][] => {
    const { partition = 0, retryCount = 0 } = options
    checkWhole({ partition, retryCount })
    const { all } = features.consumers
    const ofTopic = typeof target === 'string' && options.topic === undefined ? handlers.readersOf(target) : []
    if (ofTopic.length > 0) return ofTopic.map((each) => [each, { topic: target as string, partition, retryCount }])
    const consumer = all.find(({ name }) => name === (typeof target === 'string' ? target : target?.name))
    if (consumer) return [[consumer, { topic: topicOf(consumer, options.topic), partition, retryCount }]]
    const known = all.flatMap(({ name, subscription }) => [name, ...subscription.names])
    throw unknown('consumer or consumed topic', target, known)
  }

  const feed = async (target: ConsumerTarget, messages: readonly FedMessage[], options: FeedOptions, by?: Writer) => {
    for (const [consumer, place] of readers(target, options)) {
      const writer = by ?? writerFor(features, consumer, place.topic)
      const arriving: Arriving[] = []
      for (const message of messages) {
        checkWhole({ offset: message.offset ?? 0 })
        arriving.push({ ...(await encodeFed(writer, place.topic, message)), offset: message.offset })
      }
      await handlers.call(consumer, arriving, place)
    }
  }

  const refusalOf = async (consumer: TopicConsumer, topic: string, message: FedMessage): Promise<DeimosError> => {
    try {
      const { key, value, headers } = await encodeFed(writerFor(features, consumer, topic), topic, message)
      const { error } = await consumer.decoder.decode(topic, [{ key, value, headers, offset: 0, timestamp: 0 }])
      if (error) throw error
    } catch (error) {
      if (isUndecodable(error)) return error as DeimosError
      throw error
    }
    const text = `Expected consumer "${consumer.name}" to refuse ${show(message.payload)}, but its schema takes it.`
    throw new AssertionError({ message: text, operator: 'fail' })
  }

  return {
    async consume(target, payload, options = {}) {
      checkFields(options, [...MESSAGE, ...PLACE])
      await feed(target, [{ ...options, payload }], options)
    },

    async consumeBatch(target, messages, options = {}) {
      checkFields(options, PLACE)
      if (!Array.isArray(messages)) throw new DeimosError('ARGUMENT_INVALID', 'Expected a list of { payload, key }.')
      for (const message of messages) checkFields(message, ['payload', ...MESSAGE])
      await feed(target, messages, options)
    },

    async consumeEvent(event, body, options = {}) {
      checkFields(options, [...MESSAGE, 'partition', 'retryCount', 'eventTime'])
      const defined = features.producers.all.filter(({ eventType }) => eventType !== undefined)
      const found = defined.find(({ name, topic, eventType }) =>
        typeof event === 'string' ? eventType === event : name === event?.name && topic === event.topic,
      )
      const types = defined.map(({ eventType }) => String(eventType))
      if (!found) throw unknown('event', event, types)
      const payload = { type: found.eventType, event_time: options.eventTime ?? new Date(), body }
      await feed(found.topic, [{ ...options, payload }], options, { codec: found.codec, key: 'plain' })
    },

    async assertRefused(target, payload, options = {}) {
      checkFields(options, [...MESSAGE, ...PLACE])
      const each = readers(target, options).map(([one, { topic }]) => refusalOf(one, topic, { ...options, payload }))
      return (await Promise.all(each))[0] as DeimosError
    },
  }
}

function topicOf({ name, subscription }: TopicConsumer, given: string | undefined): string {
  const topic = given ?? subscription.names[0]
  if (topic !== undefined && subscription.includes(topic)) return topic
  const text = `Consumer "${name}" reads ${subscription.label}. Set the "topic" option to a topic that it reads.`
  throw new DeimosError('ARGUMENT_INVALID', text)
}

function checkWhole(numbers: Record<string, number>): void {
  for (const [name, value] of Object.entries(numbers)) {
    if (Number.isSafeInteger(value) && value >= 0) continue
    throw new DeimosError('ARGUMENT_INVALID', `"${name}" must be a whole number from 0.`)
  }
}
