import { outbox } from './001-outbox.js'
import { pollers } from './002-pollers.js'
import { checkpoints } from './003-checkpoints.js'
import { backfills } from './004-backfills.js'

/** In order. A released migration never changes, and each one can be run again. */
export const MIGRATIONS: readonly { name: string; sql: string }[] = [
  { name: '001-outbox', sql: outbox },
  { name: '002-pollers', sql: pollers },
  { name: '003-checkpoints', sql: checkpoints },
  { name: '004-backfills', sql: backfills },
]
