import type { Pending } from '../async/pending.js'
import { DeimosError } from '../errors.js'
import type { Logger } from '../logging/logger.js'
import type { Runtime } from '../runtime.js'
import { BufferedBackend } from './buffered-backend.js'
import type { KafkaBackend } from './kafka-backend.js'
import type { Priority, PublishBackend } from './publish-backend.js'
import type { Undelivered } from './undelivered.js'

/** The rest of a stop's time is left to `onUndelivered`. */
const SHARE_OF_STOP = 0.8

/** The buffers before Kafka, and the way into them for each priority of event. */
export class Buffers {
  readonly byPriority: Record<Priority, PublishBackend>
  readonly all: readonly BufferedBackend[]
  readonly #kafka: KafkaBackend
  readonly #logger: Logger
  /** Direct sends after a commit, whose `publish` has returned too. */
  readonly #committed: Pending
  #deadline: NodeJS.Timeout | undefined

  constructor(
    { settings, logger, instruments }: Runtime,
    kafka: KafkaBackend,
    undelivered: Undelivered,
    committed: Pending,
  ) {
    const { buffer } = settings.producers
    const parts = { target: kafka, undelivered, logger }
    const shared = new BufferedBackend(parts, buffer)
    const batched = new BufferedBackend(parts, {
      ...buffer,
      deliverAtMessages: buffer.batchedLimit,
      deliverAtBytes: buffer.maxBytes,
      deliverEveryMs: Number.POSITIVE_INFINITY,
      maxMessages: Math.max(buffer.maxMessages, buffer.batchedLimit),
      whenFull: 'wait',
    })
    this.#kafka = kafka
    this.#logger = logger
    this.#committed = committed
    this.all = [shared, batched]
    this.byPriority = {
      essential: {
        publish(messages) {
          // They share a sender, so earlier events stay ahead.
          shared.deliver()
          return kafka.publish(messages)
        },
      },
      standard: { publish: (messages) => shared.publish(messages, true) },
      low: shared,
      batched,
    }
    instruments.on('executor.stopping', () => this.#stopping(settings.stopTimeoutMs))
    instruments.on('executor.stopped', () => this.#stopped())
  }

  /** A send is retried for longer than a stop may take, and its messages must be handed over before the process ends. */
  #stopping(stopTimeoutMs: number): void {
    this.#deadline ??= setTimeout(() => this.#giveUp(), stopTimeoutMs * SHARE_OF_STOP).unref()
    for (const buffer of this.all) {
      buffer.hurried = true
      buffer.deliver()
    }
  }

  #stopped(): void {
    clearTimeout(this.#deadline)
    this.#deadline = undefined
    for (const buffer of this.all) buffer.hurried = false
  }

  #giveUp(): void {
    if (this.#committed.size === 0 && this.all.every((buffer) => buffer.isEmpty)) return
    this.#logger.warn(
      {},
      'Giving up on undelivered messages, as Kafka has not taken them and stopTimeoutMs is running out',
    )
    const error = new DeimosError('STOPPED', 'Deimos stopped while this publish waited for room in the buffer.')
    for (const buffer of this.all) {
      buffer.turnAway(error)
      buffer.deliver()
    }
    void this.#kafka.close()
  }
}
