import { isTopicName } from '../config/option-types.js'
import type { BaseConsumerOptions } from '../consumers/consumer-options.js'
import type { ConsumerHandler } from '../consumers/handler.js'
import { plainBackend } from '../schema-backends/plain-backend.js'
import type { SchemaBackend } from '../schema-backends/schema-backend.js'
import type { HandlerFinder } from './handlers.js'
import type { Section } from './section.js'

export interface Listener {
  path: string
  options: BaseConsumerOptions
  handler(): ConsumerHandler
}

/** What `consumer` and `backoff` set for all listeners. */
export interface Shared
  extends GroupSettings,
    Backoff,
    Pick<BaseConsumerOptions, 'rebalanceTimeoutMs' | 'refreshEveryMs'> {}

type GroupSettings = Record<
  'commitEveryMs' | 'commitEveryMessages' | 'sessionTimeoutMs' | 'heartbeatEveryMs',
  number | undefined
>
type Backoff = Record<'minMs' | 'maxMs', number | undefined>

/** Phobos's own, which differ from ours. */
const USUAL = { commitEveryMs: 10_000, maxWaitMs: 1000, concurrency: 1 }
const ENCODINGS = ['utf_8', 'us_ascii', 'ascii', 'ascii_8bit', 'binary', 'iso_8859_1'] as const
const MAX_DEPTH = 100

export function sharedSettings(consumer: Section, backoff: Section): Shared {
  if (consumer.isSet('fetcher_max_queue_size')) consumer.warn('fetcher_max_queue_size', 'one batch is fetched ahead')
  if (consumer.texts('interceptors').length > 0) consumer.refuse('interceptors', 'give consumers.middleware in code')
  if (consumer.isSet('assignment_strategy')) {
    consumer.refuse('assignment_strategy', 'declare the consumer in code, with the "strategy" option')
  }
  return {
    ...groupSettings(consumer),
    ...backoffOf(backoff),
    rebalanceTimeoutMs: consumer.seconds('rebalance_timeout', 1),
    refreshEveryMs: consumer.seconds('refresh_topic_interval') || undefined,
  }
}

/** Gives nothing for a listener that has a problem. */
export function listenerOf(listener: Section, shared: Shared, finder: HandlerFinder): Listener | undefined {
  const [name, topic, groupId] = ['handler', 'topic', 'group_id'].map(
    (each) => listener.text(each) ?? (listener.isSet(each) ? undefined : listener.refuse(each, 'is missing')),
  )
  if (topic && !isTopicName(topic)) listener.refuse('topic', 'expected 1 to 249 letters, digits, ".", "_" or "-"')
  const delivery = listener.choice('delivery', ['message', 'batch', 'inline_batch'])
  const handler = name && finder.find(listener, name.trim(), delivery === 'inline_batch' ? 'consumeBatch' : 'consume')
  const own = groupSettings(listener)
  const retry = backoffOf(listener.section('backoff'))
  const options = {
    concurrency: listener.whole('max_concurrency', 1) ?? USUAL.concurrency,
    startFrom: listener.flag('start_from_beginning') === false ? ('end' as const) : ('beginning' as const),
    fetch: {
      minBytes: listener.whole('min_bytes') || undefined,
      maxBytesPerPartition: listener.whole('max_bytes_per_partition', 1),
      maxWaitMs: listener.seconds('max_wait_time') ?? USUAL.maxWaitMs,
    },
    retry: { minMs: retry.minMs ?? shared.minMs, maxMs: retry.maxMs ?? shared.maxMs },
    commit: {
      everyMs: (own.commitEveryMs ?? shared.commitEveryMs) || USUAL.commitEveryMs,
      everyMessages: (own.commitEveryMessages ?? shared.commitEveryMessages) || undefined,
    },
    sessionTimeoutMs: own.sessionTimeoutMs ?? shared.sessionTimeoutMs,
    heartbeatEveryMs: own.heartbeatEveryMs ?? shared.heartbeatEveryMs,
    rebalanceTimeoutMs: shared.rebalanceTimeoutMs,
    refreshEveryMs: shared.refreshEveryMs,
    schemaBackend: backendFor(listener.choice('force_encoding', ENCODINGS)),
  }
  return handler && topic && groupId
    ? { path: listener.path, options: { topic, groupId, ...options }, handler }
    : undefined
}

/** What both `consumer` and a listener can set. */
function groupSettings(section: Section): GroupSettings {
  if (section.isSet('offset_retention_time')) {
    section.warn('offset_retention_time', "the broker's offsets.retention.minutes decides")
  }
  const commitEveryMs = section.seconds('offset_commit_interval')
  if (commitEveryMs === 0) section.warn('offset_commit_interval', 'offsets are still committed every 10 seconds')
  return {
    commitEveryMs,
    commitEveryMessages: section.whole('offset_commit_threshold'),
    sessionTimeoutMs: section.seconds('session_timeout', 1),
    heartbeatEveryMs: section.seconds('heartbeat_interval', 1),
  }
}

function backoffOf(backoff: Section): Backoff {
  return { minMs: backoff.whole('min_ms', 1), maxMs: backoff.whole('max_ms', 1) }
}

function backendFor(encoding: (typeof ENCODINGS)[number] | undefined): SchemaBackend | undefined {
  if (encoding !== 'ascii_8bit' && encoding !== 'binary' && encoding !== 'iso_8859_1') return undefined
  const decode = (bytes: Buffer): unknown => (encoding === 'iso_8859_1' ? bytes.toString('latin1') : Buffer.from(bytes))
  return { codec: (target) => ({ ...plainBackend(MAX_DEPTH).codec(target), decode }) }
}
