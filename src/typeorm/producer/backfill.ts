import type { EntityManager } from 'typeorm'
import { sleep } from '../../async/sleep.js'
import { parseOptions } from '../../config/parse-options.js'
import { retryConflicts } from '../../database/retry-conflicts.js'
import { DeimosError } from '../../errors.js'
import { type BackfillOptions, type BackfillProgress, backfillOptions } from '../../producers/backfill.js'
import type { Publisher, Session } from './publisher.js'
import { advanceBackfill, beginBackfill, countRows, endBackfill, idsAfter, lockBackfill } from './sql/backfill-state.js'
import { lockWhere } from './sql/lock-rows.js'

export async function backfill(publisher: Publisher, given: BackfillOptions = {}): Promise<BackfillProgress> {
  const { batchRows, pauseMs, restart, signal, onProgress } = parseOptions(
    backfillOptions,
    given,
    'options of backfill',
  )
  const { runtime, producer } = publisher
  if (producer.disabled) {
    throw new DeimosError('CONFIG_INVALID', `Producer "${producer.name}" is disabled. Enable it to run its backfill.`)
  }
  if (runtime.transactions.find()) {
    const reason =
      'A backfill commits batch by batch, and would wait for ever on the rows of the transaction around it.'
    throw new DeimosError('ARGUMENT_INVALID', `${reason} Call it outside deimos.transaction.`)
  }
  const table = await publisher.open()
  const done = await beginBackfill(runtime.database, producer.name, table, restart)
  let progress = {
    done,
    total: Math.max(done, await countRows(runtime.database, table)),
    published: 0,
    finished: false,
  }
  onProgress?.(progress)
  const nextBatch = (): ReturnType<typeof publishBatch> =>
    runtime.transactions.run((manager, database) =>
      publishBatch(publisher, { database, manager: manager as EntityManager }, batchRows),
    )
  while (!progress.finished && !signal?.aborted) {
    const batch = await retryConflicts(nextBatch, { signal: new AbortController().signal }, (err) =>
      runtime.logger.debug({ producer: producer.name, err }, 'A batch of the backfill met a deadlock, and runs again'),
    )
    progress = batch
      ? { ...progress, done: batch.done, published: progress.published + batch.published }
      : { ...progress, total: progress.done, finished: true }
    progress.total = Math.max(progress.total, progress.done)
    onProgress?.(progress)
    if (batch && pauseMs > 0) await sleep(pauseMs, signal)
  }
  return progress
}

/** Stores the messages and the cursor in one transaction, while no writer can change the rows. Nothing at the end. */
async function publishBatch(
  publisher: Publisher,
  session: Session,
  size: number,
): Promise<{ done: number; published: number } | undefined> {
  const { table, producer } = publisher
  const { database } = session
  await database.query('SET TRANSACTION ISOLATION LEVEL READ COMMITTED')
  const state = await lockBackfill(database, producer.name)
  const next = state ? await idsAfter(database, table, state.cursor, size) : []
  if (!state || next.length === 0) {
    await endBackfill(database, producer.name)
    return undefined
  }
  const ids = await lockLeading(publisher, session, next)
  const states = await publisher.read(session, ids)
  const messages = ids.flatMap((id) => {
    const row = states.get(id)
    // A hidden row's key may be a live row's by now, so it gets no tombstone.
    return row && row.payload !== null ? { key: row.key, payload: row.payload } : []
  })
  await producer.publishMessages(messages)
  const done = state.done + ids.length
  await advanceBackfill(database, producer.name, { cursor: ids.at(-1) as string, done })
  return { done, published: messages.length }
}

/** The rows up to the first that a writer holds. We wait only while we hold none, which makes a deadlock rare. */
async function lockLeading({ table }: Publisher, { database }: Session, ids: string[]): Promise<string[]> {
  const where = table.idsSql('t', '$1')
  await lockWhere(database, table, 'read', where, [table.idsParameter(ids.slice(0, 1))])
  const free = new Set(await lockWhere(database, table, 'read-if-free', where, [table.idsParameter(ids.slice(1))]))
  const held = ids.findIndex((id, index) => index > 0 && !free.has(id))
  return held < 0 ? ids : ids.slice(0, held)
}
