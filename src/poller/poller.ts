import { z } from 'zod'
import { count } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import type { Runtime } from '../runtime.js'
import { rewindCursor } from './sql/cursors.js'
import { discardParked, listParked, type ParkedPollerRow, retryParked } from './sql/parked-rows.js'

/** A declared poller. Its methods work from any process, whichever one runs it. */
export interface Poller {
  readonly name: string
  /** The rows that it could not publish, oldest first. `after` is the id that the page before ended with. */
  parked(page?: { after?: string; limit?: number }): Promise<ParkedPollerRow[]>
  /** Has the next poll read these parked rows again, as they are then. Gives their count. */
  retry(selection: { ids: readonly string[] } | { all: true }): Promise<number>
  /** Gives up on these parked rows until they change again. Gives their count. */
  discard(selection: { ids: readonly string[] } | { all: true }): Promise<number>
  /** Moves the cursor to the beginning, so that all rows are published again. In `state` mode it has no effect. */
  rewind(): Promise<void>
}

const id = z.string().regex(/^\d{1,18}$/, "expected a parked row's id")
const choice = z
  .union([options({ ids: z.array(id) }), options({ all: z.literal(true) })], 'expected { ids } or { all: true }')
  .transform((selection) => ('ids' in selection ? selection.ids : ('all' as const)))
const pageOptions = options({ after: id.default('0'), limit: count.max(10_000).default(100) })

export function pollerNamed(runtime: Runtime, name: string): Poller {
  return {
    name,
    async parked(page = {}) {
      const { after, limit } = parseOptions(pageOptions, page, 'page of parked rows')
      return listParked(runtime.database, name, after, limit)
    },
    retry: async (selection) => retryParked(runtime.database, name, parseOptions(choice, selection, 'selection')),
    discard: async (selection) => discardParked(runtime.database, name, parseOptions(choice, selection, 'selection')),
    rewind: async () => rewindCursor(runtime.database, name),
  }
}
