import { z } from 'zod'
import { count, text } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import { parseArgument } from '../consumers/partition-filter.js'
import { isAppDatabaseOutage } from '../database/database-errors.js'
import { DeimosError, messageOf, toError } from '../errors.js'
import type { FailureSelection, StoredFailures } from './checkpoint-store.js'
import { type CheckpointContext, consumerNamed, decoded, redeliver, withConsumers } from './redelivery.js'
import { deleteFailures, failedAgain, findFailures, listFailures, takeFailure } from './sql/failures.js'

const listOptions = options({ consumer: text.optional(), limit: count.default(100) })
const selectionOptions = options({
  ids: z.array(z.string().regex(/^[1-9]\d{0,17}$/, 'expected the id of a failure')).optional(),
  consumer: text.optional(),
  all: z.literal(true).optional(),
}).refine(({ ids, consumer, all }) => (ids ?? consumer ?? all) !== undefined, 'expected "ids", "consumer" or "all"')

export function storedFailures(context: CheckpointContext): StoredFailures {
  const { runtime } = context
  return {
    async list(filter = {}) {
      const { consumer, limit } = parseArgument(listOptions, filter, 'failures.list')
      const rows = await listFailures(runtime.database, { consumer }, limit)
      if (consumer && rows.length === 0) consumerNamed(context, consumer)
      return Promise.all(rows.map((row) => decoded(context, row)))
    },

    async retry(selection) {
      const found = await find(context, selection, 'failures.retry')
      const names = found.map(({ consumer }) => consumer)
      return withConsumers(context, names, () => retryEach(context, found))
    },

    async discard(selection) {
      const ids = (await find(context, selection, 'failures.discard')).map(({ id }) => id)
      const count = await deleteFailures(runtime.database, ids)
      if (count > 0) runtime.logger.warn({ count, ids: ids.slice(0, 100) }, 'Discarded stored failures')
      return count
    },
  }
}

async function find(
  context: CheckpointContext,
  selection: FailureSelection,
  method: string,
): Promise<{ id: string; consumer: string }[]> {
  const filter = parseArgument(selectionOptions, selection, method)
  const found = await findFailures(context.runtime.database, filter)
  if (filter.consumer && found.length === 0) consumerNamed(context, filter.consumer)
  const known = new Set(found.map(({ id }) => id))
  const missing = filter.ids?.filter((id) => !known.has(id)) ?? []
  if (missing.length === 0) return found
  const message = `No stored failure has the id ${missing.join(', ')}, so nothing was changed. See \`deimos failures list\`.`
  throw new DeimosError('NOT_FOUND', message)
}

/** A failure is deleted in its handler's transaction, so two retries at once handle it once. */
async function retryEach(context: CheckpointContext, found: { id: string }[]): ReturnType<StoredFailures['retry']> {
  const { database, transactions } = context.runtime
  const outcome: Awaited<ReturnType<StoredFailures['retry']>> = { handled: 0, failed: [] }
  for (const { id } of found) {
    try {
      const stored = await transactions.run(async (_, transaction) => {
        const taken = await takeFailure(transaction, id)
        if (taken) await redeliver(context, taken)
        return taken
      })
      if (stored) outcome.handled++
    } catch (error) {
      if (isAppDatabaseOutage(toError(error))) throw error
      await failedAgain(database, id, toError(error))
      outcome.failed.push({ id, error: messageOf(error) })
    }
  }
  return outcome
}
