import { sleep } from '../async/sleep.js'
import { isDatabaseOutage, sqlStateOf } from '../database/database-errors.js'
import { DeimosError, isDeimosError, toError } from '../errors.js'
import type { OutgoingMessage } from '../producers/outgoing-message.js'
import { sortProperties, stringifyExact } from '../schema-backends/exact-json.js'
import type { Feed, ReadRow, RowKey } from './row-source.js'

const RETRY_PAUSE_MS = 500
const KEY_DEPTH = 100
/** Conflicts, missing tables or grants, locks and cancelled statements: any row would meet them. */
const NOT_THE_ROW = /^(40|42|55|57)...$/

export interface RowMessage {
  row: RowKey
  message: OutgoingMessage
}

export interface Building {
  retries: number
  signal: AbortSignal
  /** Gets the rows to park. */
  failures: Map<RowKey, Error>
}

/** One producer's messages for a batch: the tombstones first, less those whose key a row has now. */
export async function buildMessages(
  feed: Feed,
  rows: readonly ReadRow[],
  tombstones: readonly ReadRow[],
  building: Building,
): Promise<RowMessage[]> {
  const current = await build(feed, rows, building)
  // A row that had no key was never published.
  const gone = (await build(feed, tombstones, building)).filter(({ message }) => message.key != null)
  const all = [...gone, ...current]
  // A row that is soft-deleted, or hidden by a hook, gives a tombstone too.
  const isLive = ({ message }: RowMessage): boolean => message.payload !== null
  if (all.every(isLive)) return all
  const printed = ({ message }: RowMessage): string => stringifyExact(sortProperties(message.key ?? null, KEY_DEPTH))
  const taken = new Set(all.filter(isLive).map(printed))
  return all.filter((each) => isLive(each) || each.message.key == null || !taken.has(printed(each)))
}

async function build(feed: Feed, rows: readonly ReadRow[], building: Building): Promise<RowMessage[]> {
  const messages = new Map<ReadRow, OutgoingMessage | undefined>()
  for (let attempt = 0; attempt <= building.retries && messages.size < rows.length; attempt++) {
    if (attempt > 0) await pause(building.signal)
    for (const row of rows) {
      if (messages.has(row)) continue
      try {
        messages.set(row, withEnvelope(feed, await row.messageFor(feed)))
      } catch (thrown) {
        if (wouldFailAnyRow(thrown)) throw thrown
        if (attempt === building.retries) building.failures.set(row.key, toError(thrown))
      }
    }
  }
  return rows.flatMap((row) => {
    const message = messages.get(row)
    return message ? { row: row.key, message } : []
  })
}

/** The hooks are asked here, where a failure can be laid on one row. */
function withEnvelope({ producer, settings }: Feed, message: OutgoingMessage | undefined): OutgoingMessage | undefined {
  if (!message) return undefined
  const { payload } = message
  const key = message.key ?? producer.encoder.keyOf(payload)
  return {
    payload,
    key,
    partitionKey: settings.partitionKey?.(payload, key),
    headers: settings.headers?.(payload, key),
  }
}

async function pause(signal: AbortSignal): Promise<void> {
  await sleep(RETRY_PAUSE_MS, signal)
  if (signal.aborted) throw new DeimosError('STOPPED', 'The poller is stopping.')
}

/** A hook may reach the database or another service. `fetch` keeps its network error in `cause`. */
function wouldFailAnyRow(error: unknown, depth = 0): boolean {
  if (!(error instanceof Error) || depth > 5) return false
  const { retriable, code } = error as { retriable?: unknown; code?: unknown }
  if (retriable === true || error.name === 'TimeoutError' || String(code).startsWith('UND_ERR_')) return true
  if (NOT_THE_ROW.test(sqlStateOf(error))) return true
  return isDeimosError(error, 'STOPPED') || isDatabaseOutage(error) || wouldFailAnyRow(error.cause, depth + 1)
}
