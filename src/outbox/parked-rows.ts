import { z } from 'zod'
import { count } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { Runtime } from '../runtime.js'
import { LOOK_AROUND, notifyRelays } from './sql/notify-relays.js'
import { listParked, type ParkedRow, reviseTopics, unpark } from './sql/parked-rows.js'

/** Parked rows by their ids, all of one topic, or all. */
export type ParkedSelection = { ids: readonly string[] } | { topic: string } | { all: true }

/** The outbox rows that the broker will never take as they are. */
export interface ParkedRows {
  /** Oldest first; 100 by default. */
  list(filter?: { topic?: string; limit?: number }): Promise<ParkedRow[]>
  /** Sends the rows again, ahead of those that waited behind them. Gives their number. */
  retry(selection: ParkedSelection): Promise<number>
  /** Deletes the rows for good, which frees those that waited behind them. Gives their number. */
  discard(selection: ParkedSelection): Promise<number>
}

const listOptions = options({ topic: z.string().optional(), limit: count.default(100) })
const selectionOptions = options({
  ids: z.array(z.string().regex(/^\d{1,18}$/, 'expected the id of a row')).optional(),
  topic: z.string().optional(),
  all: z.literal(true).optional(),
}).refine(({ ids, topic, all }) => (ids ?? topic ?? all) !== undefined, 'expected "ids", "topic" or "all"')

export function parkedRows(runtime: Runtime): ParkedRows {
  return {
    async list(filter = {}) {
      const { topic, limit } = parseOptions(listOptions, filter, 'filter of parked rows')
      return listParked(runtime.database, { topic }, limit)
    },
    retry: (selection) => release(runtime, selection, true),
    discard: (selection) => release(runtime, selection, false),
  }
}

async function release({ database, logger }: Runtime, selection: ParkedSelection, keep: boolean): Promise<number> {
  const filter = parseOptions(selectionOptions, selection, 'selection of parked rows')
  const ids = await database.transaction(async (transaction) => {
    // Two statements, so that the second sees all that a relay moved before the first had its lock.
    const found = await unpark(transaction, filter, await reviseTopics(transaction, filter), keep)
    const known = new Set(found)
    const missing = filter.ids?.filter((id) => !known.has(String(BigInt(id)))) ?? []
    if (missing.length > 0) {
      const message = `No parked row has the id ${missing.join(', ')}, so nothing was changed. See \`deimos outbox list\`.`
      throw new DeimosError('NOT_FOUND', message)
    }
    await notifyRelays(transaction, [LOOK_AROUND])
    return found
  })
  if (!keep && ids.length > 0) logger.warn({ count: ids.length, ids: ids.slice(0, 100) }, 'Discarded parked rows')
  return ids.length
}
