import { z } from 'zod'
import { callback, count, durationMs, text } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { OutgoingHeaders } from '../producers/outgoing-message.js'
import { type ProducerOptions, producerShape } from '../producers/producer-options.js'

/** One topic that a poller feeds. */
export interface FeedOptions<Payload> extends ProducerOptions<Payload> {
  /** The columns of a `plain` key and, in `changes` mode, those that `keyOf` reads. The id columns by default. */
  keyColumns?: string[]
  /** A tombstone has no payload. */
  headers?: (payload: Payload | null, key: unknown) => OutgoingHeaders | undefined
}

interface CommonOptions {
  /** Names the cursor, so a new name starts afresh. The topic by default. */
  name?: string
  /** The pause after a poll that caught up. */
  runEveryMs?: number
  batchRows?: number
  /** How long a holder that has gone silent keeps the poller. */
  leaseMs?: number
  /** Whether the broker refuses the direct sends of a holder that lost its lease. */
  fencing?: boolean
  /** How often a hook that throws is called again before its row is parked. */
  retries?: number
  queryTimeoutMs?: number
  /** The zone of `timestamp without time zone` columns. The database session's by default. */
  timeZone?: string
  disabled?: boolean
}

interface TimeOptions {
  mode?: 'time'
  timestampColumn?: string
  /** Counts only while there is no stored cursor. */
  startFrom?: 'beginning' | 'now'
  /** Publishes every row on each run. */
  fullTable?: boolean
  /** How much older than its transaction a row's stamp may be. */
  delayMs?: number
  /** The delay while the role cannot see when other sessions' transactions began. */
  fallbackDelayMs?: number
}

type State = string | number | boolean

interface StateOptions {
  mode: 'state'
  stateColumn: string
  /** By default, any state but the other two. */
  pendingState?: State | null
  publishedState: State
  failedState?: State
  /** Gets the time when a row is marked as published. */
  publishedAtColumn?: string
  /** Orders the rows, before their id. */
  timestampColumn?: string
}

interface ChangesOptions {
  mode: 'changes'
  /** Whether the rows from before the trigger are published too. */
  startFrom?: 'beginning' | 'now'
}

/** What all pollers take, wherever their rows come from. */
export type PollOptions<Feed, ListedFeed = Feed> = CommonOptions &
  (TimeOptions | StateOptions | ChangesOptions) &
  (Feed | { name: string; producers: ListedFeed[] })

/** Text that goes into SQL, where a NUL would end it. */
export const sqlText = text.regex(/^[^\0]*$/, 'expected no NUL character')

const feed = options({
  ...producerShape,
  keyColumns: z.array(sqlText).min(1).optional(),
  headers: callback<(payload: unknown, key: unknown) => OutgoingHeaders | undefined>().optional(),
})

const common = options({
  name: sqlText.max(249),
  runEveryMs: durationMs.min(1).optional(),
  batchRows: count.max(100_000).default(1000),
  leaseMs: durationMs.min(500).default(10_000),
  fencing: z.boolean().optional(),
  retries: z.number().int().min(0).default(1),
  queryTimeoutMs: durationMs.min(1).default(120_000),
  timeZone: sqlText.optional(),
  disabled: z.boolean().default(false),
})

const state = z.union([z.string(), z.number(), z.boolean()])
const startFrom = z.enum(['beginning', 'now']).default('beginning')
const MODES = {
  time: options({
    mode: z.literal('time').default('time'),
    timestampColumn: sqlText.optional(),
    startFrom,
    fullTable: z.boolean().default(false),
    delayMs: durationMs.default(1000),
    fallbackDelayMs: durationMs.default(10_000),
  }),
  state: options({
    mode: z.literal('state'),
    stateColumn: sqlText,
    pendingState: state.nullable().optional(),
    publishedState: state,
    failedState: state.optional(),
    publishedAtColumn: sqlText.optional(),
    timestampColumn: sqlText.optional(),
  }),
  changes: options({ mode: z.literal('changes'), startFrom }),
}

export type FeedSettings = z.output<typeof feed>
export type PollSettings<Mode extends keyof typeof MODES = keyof typeof MODES> = z.output<typeof common> &
  z.output<(typeof MODES)[Mode]> & { runEveryMs: number; feeds: FeedSettings[] }

/** `source` has the options that say where the rows come from, and `payload` those that shape each producer's. */
export function parsePollOptions<Source extends z.ZodRawShape>(
  source: Source,
  payload: z.ZodRawShape,
  given: unknown,
): PollSettings & z.output<z.ZodObject<Source>> {
  const feedShape = { ...feed.shape, ...payload }
  const input = (given ?? {}) as Record<string, unknown>
  const subject = `poller "${input.name ?? input.topic ?? ''}"`
  const { mode } = parseOptions(
    z.object({ mode: z.enum(['time', 'state', 'changes']).default('time') }),
    input,
    subject,
  )
  const hasList = input.producers !== undefined
  const feeds = hasList ? { producers: z.array(options(feedShape)).min(1) } : feedShape
  const name = hasList ? common.shape.name : common.shape.name.optional()
  const shape = { ...feeds, ...common.shape, name, ...MODES[mode].shape, ...source }
  const parsed = parseOptions(options(shape), input, subject) as Record<string, unknown>
  const own = Object.fromEntries(Object.keys(feedShape).map((option) => [option, parsed[option]]))
  const settings = {
    ...parsed,
    name: parsed.name ?? parsed.topic,
    runEveryMs: parsed.runEveryMs ?? (parsed.fullTable ? 60_000 : 1000),
    feeds: parsed.producers ?? [own],
  } as unknown as PollSettings & z.output<z.ZodObject<Source>>
  checkTogether(settings)
  return settings
}

function checkTogether(settings: PollSettings): void {
  if (settings.mode === 'state') {
    const states = [settings.pendingState, settings.publishedState, settings.failedState].filter((each) => each != null)
    if (new Set(states.map(String)).size === states.length) return
    throw invalidPoller(settings.name, 'pendingState, publishedState and failedState must differ')
  }
  const keyless = settings.feeds.find(({ key }) => key === 'none')
  if (settings.mode === 'changes' && keyless) {
    throw invalidPoller(settings.name, `tombstones need a key. Set the "key" option for topic "${keyless.topic}"`)
  }
}

export function invalidPoller(name: string, problem: string, cause?: unknown): DeimosError {
  return new DeimosError('CONFIG_INVALID', `Invalid poller "${name}": ${problem}.`, { cause })
}
