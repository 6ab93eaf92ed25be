import { isTopicName } from '../../config/option-types.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import type { TopicDescription } from '../admin.js'
import { type Address, formatAddress, resolveBrokers } from '../connection-settings.js'
import { checkGroupId } from '../failures.js'
import type { Apis } from './apis.js'
import { brokerFailure, CODES } from './broker-codes.js'
import { type LineContext, Lines } from './line.js'

export interface TopicLayout extends TopicDescription {
  /** By partition; absent while one has no leader. */
  leaders: (Address | undefined)[]
}

export interface Layout {
  /** The broker that said so. */
  source: string
  clusterId: string | null
  brokers: Address[]
  controller: Address | undefined
  topics: TopicLayout[]
}

/** Asks any broker where things are. It caches no answer, and tries each broker once. */
export class Directory {
  readonly context: LineContext
  readonly closed: AbortSignal
  /** For requests that a broker answers at once. */
  readonly lines: Lines
  #known: Address[] = []
  #contact: Address | undefined

  constructor(context: LineContext, closed: AbortSignal) {
    this.context = context
    this.closed = closed
    this.lines = new Lines(context, closed)
  }

  /** Leaves out the topics that do not exist. Without names, it gives all but Kafka's own. */
  async layout(names?: readonly string[]): Promise<Layout> {
    const topics = [...new Set(names)].filter(isTopicName)
    // kafkajs cannot ask for no topics, so that takes a stand-in.
    const asked = names && topics.length === 0 ? ['__consumer_offsets'] : topics
    const { source, reply } = await this.#askAny('Metadata', { topics: asked, allowAutoTopicCreation: false })
    const brokers = new Map(reply.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]))
    if (brokers.size > 0) this.#known = [...brokers.values()]

    const found = new Map<string, TopicLayout>()
    const wanted = new Set(topics)
    for (const { topic, topicErrorCode, isInternal, partitionMetadata } of reply.topicMetadata) {
      if (names ? !wanted.has(topic) : isInternal) continue
      if (topicErrorCode === CODES.unknownTopic) continue
      if (topicErrorCode !== 0) throw brokerFailure(topicErrorCode, `describe the topic "${topic}"`, source)
      const leaders: TopicLayout['leaders'] = Array.from(partitionMetadata, () => undefined)
      for (const { partitionId, leader } of partitionMetadata) leaders[partitionId] = brokers.get(leader)
      const replicationFactor = partitionMetadata[0]?.replicas.length ?? 0
      found.set(topic, { topic, partitions: leaders.length, replicationFactor, leaders })
    }
    return {
      source,
      clusterId: reply.clusterId,
      brokers: [...brokers.values()],
      controller: brokers.get(reply.controllerId),
      topics: (names ? topics : [...found.keys()].sort()).flatMap((topic) => found.get(topic) ?? []),
    }
  }

  async coordinator(groupId: string): Promise<Address> {
    checkGroupId(groupId)
    const { source, reply } = await this.#askAny('GroupCoordinator', { groupId })
    if (reply.errorCode === 0) return reply.coordinator
    throw brokerFailure(reply.errorCode, `find the coordinator of the group "${groupId}"`, source)
  }

  async #askAny<Name extends keyof Apis>(
    name: Name,
    args: Apis[Name]['args'],
  ): Promise<{ source: string; reply: Apis[Name]['reply'] }> {
    const failures = new Map<string, DeimosError>()
    for await (const address of this.#candidates()) {
      const source = formatAddress(address)
      if (failures.has(source)) continue
      try {
        const reply = await this.lines.to(address).ask(name, args)
        this.#contact = address
        return { source, reply }
      } catch (error) {
        if (!isDeimosError(error, 'KAFKA_UNAVAILABLE')) throw error
        failures.set(source, error)
      }
    }
    const [[, first], ...others] = [...failures] as [[string, DeimosError], ...[string, DeimosError][]]
    if (others.length === 0) throw first
    const also = `Also out of reach: ${others.map(([source]) => source).join(', ')}.`
    throw new DeimosError('KAFKA_UNAVAILABLE', `${first.message} ${also}`, { cause: first.cause })
  }

  async *#candidates(): AsyncGenerator<Address> {
    if (this.#contact) yield this.#contact
    yield* this.#known
    yield* await resolveBrokers(this.context.settings)
  }
}
