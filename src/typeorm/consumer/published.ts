import type { QueryRunner } from 'typeorm'
import type { Change as Write } from '../producer/effects.js'
import type { EntitySubscriber } from '../producer/subscriber.js'
import { pick, type Session, type Stored } from './change.js'
import type { Target } from './target.js'

/**
 * Runs bulk SQL, which TypeORM does not see, so that entity producers publish it all the same. `rows` are those that
 * it changes, and `write` gives those that it inserts.
 */
export async function published(
  { manager }: Session,
  { table }: Target,
  change: Write,
  rows: readonly Stored[],
  write: () => Promise<Stored[]>,
): Promise<Stored[]> {
  const subscribers = table.dataSource.subscribers.filter((each): each is EntitySubscriber => 'around' in each)
  if (subscribers.length === 0) return write()
  const keysOf = (list: readonly Stored[]): unknown[][] => list.map((row) => pick(row, table.primary))
  let inserted: Stored[] = []
  let run = async (): Promise<unknown[][]> => {
    inserted = await write()
    return keysOf(inserted)
  }
  for (const subscriber of subscribers) {
    const inner = run
    run = () => subscriber.around(manager.queryRunner as QueryRunner, table.quoted, change, keysOf(rows), inner)
  }
  await run()
  return inserted
}
