import { parseOptions, suggest } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { Worker } from '../executor/worker.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'
import { type ConsumerOptions, type ConsumerSettings, consumerOptions } from './consumer-options.js'
import { DeadLetterOffice } from './dead-letters/dead-letters.js'
import { LetterBox } from './dead-letters/letter-box.js'
import type { Middleware } from './delivery.js'
import { labelOf } from './group/claim.js'
import { type MembershipSettings, membershipOf } from './group/membership.js'
import type { InspectedMessage } from './inspect.js'
import { lagOf, type PartitionLag } from './lag.js'
import { ownerOf } from './owner.js'
import { Pulling } from './pulling.js'
import type { Reader, ReaderOptions } from './reader/reader.js'
import { GroupWorker } from './running/group-worker.js'
import { Subscription } from './subscription.js'
import type { TailOptions } from './tail.js'
import { type ConsumerContext, TopicConsumer } from './topic-consumer.js'

export type { Consumer } from './consumer.js'
export type { ConsumerOptions } from './consumer-options.js'

export interface ConsumerStatus extends PartitionLag {
  /** From this partition, and neither handled after a replay nor discarded. */
  deadLetters: number
  /** The dead-letter topic is so large that only its newest letters were counted, so there may be more. */
  deadLettersCapped: boolean
}

/** The consumers of one instance. */
export class Consumers implements ConsumerContext {
  readonly runtime: Runtime
  readonly producers: Producers
  /** Around every handler, outermost first. Tracing puts its own first. */
  readonly middleware: Middleware[]
  readonly all: TopicConsumer[] = []
  readonly deadLetters = new DeadLetterOffice()
  readonly #pulling: Pulling
  #workers: GroupWorker[] = []

  constructor(runtime: Runtime, producers: Producers) {
    this.runtime = runtime
    this.producers = producers
    this.#pulling = new Pulling(runtime, producers, this.all)
    this.middleware = [...runtime.settings.consumers.middleware]
  }

  add<Payload>(options: ConsumerOptions<Payload>): TopicConsumer {
    const settings = parseOptions(consumerOptions, options, `consumer "${options?.name ?? options?.topic}"`)
    const { groupId, deadLetter } = settings
    const consumer = new TopicConsumer(this, settings, this.#nameFor(settings))
    const { names, label } = consumer.subscription
    const rival = this.#group(groupId).find(
      ({ subscription }) => subscription.label === label || subscription.names.some((name) => names.includes(name)),
    )
    if (rival) {
      const problem = `"${rival.name}" already reads that topic in group "${groupId}". Give each its own "groupId"`
      throw new DeimosError('CONFIG_INVALID', `Invalid consumer "${consumer.name}": ${problem}`)
    }
    this.#membership(groupId, settings)
    this.all.push(consumer)
    if (deadLetter && consumer.replayTopic) {
      const owns = (topic: string): boolean => ownerOf(topic, this.#group(groupId)) === consumer
      this.deadLetters.boxes.push(new LetterBox(consumer, deadLetter, consumer.replayTopic, owns))
    }
    return consumer
  }

  /** The names that `only` may hold: of consumers, and of their groups. */
  get names(): string[] {
    return [...new Set([...this.all.map(({ name }) => name), ...this.all.map(({ groupId }) => groupId)])]
  }

  workers(only?: readonly string[]): Worker[] {
    const { disabled } = this.runtime.settings.consumers
    for (const name of Array.isArray(disabled) ? disabled.filter((each) => !this.names.includes(each)) : []) {
      this.runtime.logger.warn({ name }, `consumers.disabled names no consumer or group (${suggest(name, this.names)})`)
    }
    const isAmong = (list: boolean | readonly string[], { name, groupId }: TopicConsumer): boolean =>
      typeof list === 'boolean' ? list : list.includes(name) || list.includes(groupId)
    const wanted = this.all.filter(
      (each) => !each.settings.disabled && !isAmong(disabled, each) && isAmong(only ?? true, each),
    )
    const active = this.#workers.filter(({ isActive }) => isActive)
    const idle = wanted.filter((each) => !active.some(({ consumers }) => consumers.includes(each)))
    const added = groupsOf(idle).map(([id, group]) => new GroupWorker(this.runtime, this.#membership(id), group))
    this.#workers = [...active, ...added]
    return this.#workers.filter(({ consumers }) => consumers.some((each) => wanted.includes(each)))
  }

  /** Of every declared group, or of any one. Leaves out dead letters, whose topics have to be read. */
  async lag(groupId?: string): Promise<PartitionLag[]> {
    const ids = groupId === undefined ? groupsOf(this.all).map(([id]) => id) : [groupId]
    return (await Promise.all(ids.map((id) => lagOf(this.runtime.kafka.admin, id, this.#group(id))))).flat()
  }

  async status(): Promise<ConsumerStatus[]> {
    const counting = this.deadLetters.boxes.map(async (box) => [box.consumer.name, await box.tally()] as const)
    const [rows, counted] = await Promise.all([this.lag(), Promise.all(counting)])
    const tallies = new Map(counted)
    return rows.map((row) => {
      const tally = tallies.get(row.consumer)
      return { ...row, deadLetters: tally?.counts.get(labelOf(row)) ?? 0, deadLettersCapped: tally?.isCapped ?? false }
    })
  }

  reader(options: ReaderOptions): Reader {
    return this.#pulling.reader(options)
  }

  async tail(topic: string, options: TailOptions = {}): Promise<InspectedMessage[]> {
    const messages: InspectedMessage[] = []
    for await (const message of this.#pulling.tail(topic, options, false)) messages.push(message)
    return messages
  }

  follow(topic: string, options: TailOptions = {}): AsyncIterable<InspectedMessage> {
    return this.#pulling.tail(topic, options, true)
  }

  /** Closes readers. Runs after the workers have stopped. */
  close(): Promise<void> {
    this.#workers = []
    return this.#pulling.close()
  }

  #group(groupId: string): TopicConsumer[] {
    return this.all.filter((each) => each.groupId === groupId)
  }

  #membership(groupId: string, ...added: ConsumerSettings[]): MembershipSettings {
    return membershipOf(groupId, [...this.#group(groupId).map(({ settings }) => settings), ...added])
  }

  #nameFor({ name, topic, groupId }: ConsumerSettings): string {
    const isTaken = (wanted: string): boolean => this.all.some((each) => each.name === wanted)
    if (name !== undefined && isTaken(name)) {
      throw new DeimosError('CONFIG_INVALID', `Invalid consumer "${name}": another has that name. Give each its own`)
    }
    const { label } = new Subscription(topic)
    return name ?? (isTaken(label) ? `${groupId}:${label}` : label)
  }
}

function groupsOf(consumers: readonly TopicConsumer[]): [string, TopicConsumer[]][] {
  const ids = [...new Set(consumers.map(({ groupId }) => groupId))]
  return ids.map((id) => [id, consumers.filter(({ groupId }) => groupId === id)])
}
