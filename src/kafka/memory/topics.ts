import { EventEmitter } from 'node:events'
import { DeimosError } from '../../errors.js'
import type { NewTopic, TopicDescription } from '../admin.js'
import { checkNewTopic, topicNotFound } from '../failures.js'
import { PartitionLog } from './partition-log.js'

export interface MemoryTopic {
  logs: PartitionLog[]
  config: Record<string, string>
}

/** These decide what is accepted, but nothing is compacted, and nothing expires. */
const DEFAULT_CONFIG = {
  'cleanup.policy': 'delete',
  'max.message.bytes': '1048588',
  'message.timestamp.type': 'CreateTime',
  'min.insync.replicas': '1',
  'retention.ms': '604800000',
}

/** Emits `layout` when topics or partitions come or go, and `data` when there may be more to read. */
export class Topics extends EventEmitter<{ layout: []; data: [] }> {
  readonly #topics = new Map<string, MemoryTopic>()

  constructor() {
    super()
    this.setMaxListeners(0)
  }

  find(name: string): MemoryTopic | undefined {
    return this.#topics.get(name)
  }

  get(name: string): MemoryTopic {
    const topic = this.find(name)
    if (!topic) throw topicNotFound(name)
    return topic
  }

  names(): string[] {
    return [...this.#topics.keys()].sort()
  }

  describe(names: readonly string[]): TopicDescription[] {
    return [...new Set(names)]
      .filter((topic) => this.#topics.has(topic))
      .map((topic) => ({ topic, partitions: this.get(topic).logs.length, replicationFactor: 1 }))
  }

  create(wanted: NewTopic): boolean {
    checkNewTopic(wanted)
    const { topic, partitions = 1, config } = wanted
    if (this.#topics.has(topic)) return false
    this.#topics.set(topic, { logs: newLogs(topic, 0, partitions), config: { ...DEFAULT_CONFIG, ...config } })
    this.emit('layout')
    return true
  }

  grow(name: string, total: number): void {
    const topic = this.get(name)
    topic.logs = topic.logs.concat(newLogs(name, topic.logs.length, total))
    this.emit('layout')
  }

  clear(): void {
    this.#topics.clear()
    this.emit('layout')
    this.emit('data')
  }
}

const MAX_PARTITIONS = 10_000

function newLogs(topic: string, present: number, total: number): PartitionLog[] {
  if (!Number.isInteger(total) || total <= present || total > MAX_PARTITIONS) {
    const message = `The topic "${topic}" can be given ${present + 1} to ${MAX_PARTITIONS} partitions, not ${total}.`
    throw new DeimosError('ARGUMENT_INVALID', message)
  }
  return Array.from({ length: total - present }, () => new PartitionLog())
}
