import { isDeimosError } from '../../errors.js'
import type { Admin, NewTopic, OffsetQuery, TopicDescription } from '../admin.js'
import { formatAddress } from '../connection-settings.js'
import {
  checkNewTopic,
  checkOffset,
  checkOffsetQuery,
  checkPartitionCount,
  checkTopicName,
  groupActive,
  partitionNotFound,
  topicNotFound,
} from '../failures.js'
import type { PartitionOffset } from '../messages.js'
import { inPartitionOrder } from '../partitions.js'
import { flattened } from './apis.js'
import { brokerFailure, CODES } from './broker-codes.js'
import { decodeAssignment } from './consumer-protocol.js'
import { Coordinator } from './coordinator.js'
import type { Directory, Layout } from './directory.js'
import type { Line } from './line.js'
import { listOffsets } from './list-offsets.js'
import { retryBriefly } from './retry.js'

const BROKER_DEFAULT = -1
const TOPIC_RESOURCE = 2
const OUTSIDER = { memberId: '', groupGenerationId: -1 }

export class BrokerAdmin implements Admin {
  readonly #directory: Directory
  readonly #timeout: number

  constructor(directory: Directory) {
    this.#directory = directory
    this.#timeout = directory.context.settings.requestTimeoutMs
  }

  async describeCluster(): ReturnType<Admin['describeCluster']> {
    const { clusterId, brokers } = await this.#layout([])
    return { clusterId, brokers: brokers.map(formatAddress).sort() }
  }

  async listTopics(): Promise<string[]> {
    return (await this.#layout()).topics.map(({ topic }) => topic)
  }

  async describeTopics(names: readonly string[]): Promise<TopicDescription[]> {
    return (await this.#layout(names)).topics.map(({ leaders: _, ...description }) => description)
  }

  async createTopic(wanted: NewTopic): Promise<boolean> {
    checkNewTopic(wanted)
    const { topic, partitions = BROKER_DEFAULT, replicationFactor = BROKER_DEFAULT, config = {} } = wanted
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }))
    const topics = [{ topic, numPartitions: partitions, replicationFactor, configEntries }]
    const created = await this.#onController(async (line) => {
      const reply = await line.ask('CreateTopics', { topics, timeout: this.#timeout }, this.#timeout)
      const [{ errorCode, errorMessage }] = reply.topicErrors
      if (errorCode === 0 || errorCode === CODES.topicExists) return errorCode === 0
      throw brokerFailure(errorCode, `create the topic "${topic}"`, line.address, errorMessage)
    })
    await this.#untilServed(topic, 1)
    return created
  }

  async addPartitions(topic: string, total: number): Promise<void> {
    checkTopicName(topic)
    checkPartitionCount(topic, total)
    await this.#onController(async (line) => {
      const args = { topicPartitions: [{ topic, count: total }], timeout: this.#timeout }
      const [{ errorCode, errorMessage }] = (await line.ask('CreatePartitions', args, this.#timeout)).topicErrors
      if (errorCode === CODES.unknownTopic) throw topicNotFound(topic)
      if (errorCode !== 0) throw brokerFailure(errorCode, `add partitions to "${topic}"`, line.address, errorMessage)
    })
    await this.#untilServed(topic, total)
  }

  topicConfig(topic: string): Promise<Record<string, string>> {
    return this.#retry(async () => {
      const { topics, brokers } = await this.#directory.layout([topic])
      // A leader is sure to know a new topic.
      const broker = topics[0]?.leaders.find(Boolean) ?? brokers[0]
      if (!topics[0] || !broker) throw topicNotFound(topic)
      const line = this.#directory.lines.to(broker)
      const reply = await line.ask('DescribeConfigs', { resources: [{ type: TOPIC_RESOURCE, name: topic }] })
      const [{ errorCode, errorMessage, configEntries }] = reply.resources
      if (errorCode !== 0) throw brokerFailure(errorCode, `read the config of "${topic}"`, line.address, errorMessage)
      return Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue ?? '']))
    })
  }

  async listOffsets(topic: string, at: OffsetQuery): Promise<PartitionOffset[]> {
    checkOffsetQuery(at)
    return await this.#retry(() => listOffsets(this.#directory, topic, at))
  }

  groupOffsets(groupId: string): Promise<PartitionOffset[]> {
    return this.#retry(() =>
      this.#coordinator(groupId).call(async (line, check) => {
        const reply = await line.ask('OffsetFetch', { groupId, topics: [] })
        const found = flattened(reply.responses)
        for (const { errorCode } of [reply, ...found]) check(errorCode, 'read the offsets of')
        const offsets = found.map(({ topic, partition, offset }) => ({ topic, partition, offset: Number(offset) }))
        return inPartitionOrder(offsets.filter(({ offset }) => offset >= 0))
      }),
    )
  }

  async setGroupOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void> {
    offsets.forEach(checkOffset)
    // Kafka would store the offsets that it can, and refuse the rest.
    const { topics } = await this.#layout(offsets.map(({ topic }) => topic))
    const sizes = new Map(topics.map(({ topic, partitions }) => [topic, partitions]))
    const missing = offsets.find(({ topic, partition }) => partition >= (sizes.get(topic) ?? 0))
    if (missing) throw partitionNotFound(missing)
    try {
      await this.#retry(() => this.#coordinator(groupId).commit(OUTSIDER, offsets))
    } catch (error) {
      throw isDeimosError(error, 'GROUP_REBALANCED') ? groupActive(groupId) : error
    }
  }

  groupMembers(groupId: string): ReturnType<Admin['groupMembers']> {
    return this.#retry(() =>
      this.#coordinator(groupId).call(async (line, check) => {
        const [{ errorCode, members }] = (await line.ask('DescribeGroups', { groupIds: [groupId] })).groups
        check(errorCode, 'describe')
        return members.map(({ memberId, clientId, memberAssignment }) => ({
          memberId,
          clientId,
          partitions: decodeAssignment(memberAssignment),
        }))
      }),
    )
  }

  /** The controller answers before the brokers have heard. */
  #untilServed(topic: string, partitions: number): Promise<void> {
    return this.#retry(async () => {
      const { source, topics } = await this.#directory.layout([topic])
      if ((topics[0]?.partitions ?? 0) < partitions) {
        throw brokerFailure(CODES.leaderNotAvailable, `open the partitions of "${topic}"`, source)
      }
      await listOffsets(this.#directory, topic, 'beginning')
    })
  }

  #onController<T>(step: (line: Line) => Promise<T>): Promise<T> {
    return this.#retry(async () => {
      const { source, controller } = await this.#directory.layout([])
      if (!controller) throw brokerFailure(CODES.leaderNotAvailable, 'find its controller', source)
      return await step(this.#directory.lines.to(controller))
    })
  }

  #coordinator(groupId: string): Coordinator {
    return new Coordinator(groupId, this.#directory, this.#directory.lines)
  }

  #layout(names?: readonly string[]): Promise<Layout> {
    return this.#retry(() => this.#directory.layout(names))
  }

  #retry<T>(step: () => Promise<T>): Promise<T> {
    return retryBriefly(this.#directory.closed, step)
  }
}
