import type { Column, Relation } from '../relation.js'
import { findUnindexed } from '../sql/catalog.js'
import { identifier } from '../sql/quote.js'
import type { Warn } from './mode.js'

/** Tells whether it warned. `following` are the columns that the advised index goes on with. */
export async function warnIfUnindexed(
  relation: Relation,
  column: Column,
  following: readonly string[],
  warn: Warn,
): Promise<boolean> {
  const found = await findUnindexed(relation.database, column)
  if (!found) return false
  const index = `CREATE INDEX CONCURRENTLY ON ${found.table} (${[found.name, ...following].map(identifier).join(', ')})`
  warn(`No index begins with "${found.name}", so polls read the whole table. Run: ${index}`)
  return true
}
