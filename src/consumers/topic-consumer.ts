import { checkpointExtension } from '../checkpoints/checkpoint-option.js'
import { suggest } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { FetchedMessage, PartitionOffset } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import type { Consumer, PartitionFilter, SeekPosition } from './consumer.js'
import { type ConsumerSettings, conflictIn } from './consumer-options.js'
import { replayTopicOf } from './dead-letters/replay-topic.js'
import type { BatchMetadata, ConsumedMessage, Delivery, Middleware } from './delivery.js'
import type { ConsumerExtension } from './extension.js'
import { type Claim, seekClaims } from './group/claim.js'
import { type ConsumerHandler, callHandler, handlerOf } from './handler.js'
import { MessageDecoder } from './message-decoder.js'
import { runMiddleware } from './middleware.js'
import { type Filter, filterOptions, parseArgument, pauseOptions } from './partition-filter.js'
import { Pauses } from './pauses.js'
import type { Call } from './running/call.js'
import { Subscription } from './subscription.js'

export interface ConsumerContext {
  runtime: Runtime
  middleware: readonly Middleware[]
}

/** What a consumer holds from an assignment to the next rebalance. */
export interface Holding {
  claims: readonly Claim[]
  commit(): Promise<void>
}

/** One declared consumer: its way from bytes to the handler, and its controls. */
export class TopicConsumer implements Consumer {
  readonly name: string
  readonly groupId: string
  readonly runtime: Runtime
  readonly settings: ConsumerSettings
  readonly handler: ConsumerHandler
  readonly kind: Delivery['kind']
  readonly subscription: Subscription
  readonly decoder: MessageDecoder
  readonly extension: ConsumerExtension
  /** Where its dead letters come back; absent without `deadLetter`. */
  readonly replayTopic: string | undefined
  readonly pauses = new Pauses()
  holding: Holding | undefined
  readonly #context: ConsumerContext

  constructor(context: ConsumerContext, settings: ConsumerSettings, name: string) {
    const { runtime } = context
    const { groupId, deadLetter, keyConcurrency } = settings
    const subject = `consumer "${name}"`
    this.#context = context
    this.runtime = runtime
    this.settings = settings
    this.name = name
    this.groupId = groupId
    this.handler = handlerOf(settings, subject)
    this.kind = typeof this.handler.consumeBatch === 'function' ? 'batch' : 'message'
    this.subscription = new Subscription(settings.topic, deadLetter)
    this.replayTopic = deadLetter && replayTopicOf(deadLetter, groupId, settings.name ?? this.subscription.label)
    const target = { runtime, name, groupId, kind: this.kind, keyConcurrency }
    this.extension = checkpointExtension(settings.checkpoint, target) ?? {}
    const conflict = conflictIn(settings, this.extension.park !== undefined)
    if (conflict) throw new DeimosError('CONFIG_INVALID', `Invalid ${subject}: ${conflict}`)
    this.decoder = new MessageDecoder(runtime.schemas, settings)
    // A wrong schema name fails here, and not at the first message.
    this.decoder.codec(this.subscription.names[0] ?? name)
  }

  /** One pass through the middleware and the handler. */
  dispatch(
    messages: ConsumedMessage[],
    raws: readonly FetchedMessage[],
    metadata: BatchMetadata,
    call?: Call,
  ): Promise<void> {
    const delivery: Delivery = { kind: this.kind, messages, metadata }
    const handle = (): Promise<void> => callHandler(this.handler, delivery, call)
    const core = (): Promise<void> => this.extension.around?.(delivery, raws, handle) ?? handle()
    const shared = this.#context.middleware
    const own = this.settings.middleware
    if (shared.length + own.length === 0) return core()
    // Middleware may heed the signal too, or swallow the handler's error.
    return runMiddleware([...shared, ...own], delivery, core).then(() => call?.throwIfCutShort())
  }

  pause(which: PartitionFilter & { forMs?: number } = {}): void {
    const { forMs = Number.POSITIVE_INFINITY, ...filter } = parseArgument(pauseOptions, which, 'pause')
    this.pauses.set(this.#own(filter), forMs)
  }

  resume(which: PartitionFilter = {}): void {
    this.pauses.set(this.#own(parseArgument(filterOptions, which, 'resume')), 0)
  }

  isPaused(which: PartitionFilter = {}): boolean {
    return this.pauses.has(this.#own(parseArgument(filterOptions, which, 'isPaused')))
  }

  seek(which: PartitionFilter & { to: SeekPosition }): Promise<void> {
    return seekClaims(this.runtime, () => this.holding?.claims ?? [], which)
  }

  assignment(): PartitionOffset[] {
    return (this.holding?.claims ?? []).map(({ cursor }) => ({ ...cursor.at, offset: cursor.offset }))
  }

  async commit(): Promise<void> {
    await this.holding?.commit()
  }

  /** For a consumer of one topic, naming it is the same as leaving it out. */
  #own(filter: Filter): Filter {
    const { names, patterns } = this.subscription
    const { topic, partition } = filter
    if (topic === undefined) return filter
    if (this.subscription.includes(topic)) return names.length === 1 && patterns.length === 0 ? { partition } : filter
    const hint = names.length > 0 ? ` (${suggest(topic, names)})` : ''
    throw new DeimosError('ARGUMENT_INVALID', `Consumer "${this.name}" does not read the topic "${topic}"${hint}.`)
  }
}
