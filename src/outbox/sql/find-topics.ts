import type { Queryable } from '../../database/queryable.js'

/** The first row of each topic, by one index probe for each. */
export const TOPIC_HEADS = `heads AS (
  (SELECT topic, id FROM kafka_messages ORDER BY topic, id LIMIT 1)
  UNION ALL
  SELECT next.* FROM heads,
    LATERAL (SELECT topic, id FROM kafka_messages WHERE topic > heads.topic ORDER BY topic, id LIMIT 1) AS next
)`

const RECENT_ROWS = 10_000

export interface FoundTopic {
  topic: string
  firstId: number
}

/** Sees every row, and so slows down while an old snapshot keeps deleted ones in the index. */
export function allTopics(database: Queryable): Promise<FoundTopic[]> {
  return database.query(`WITH RECURSIVE ${TOPIC_HEADS} SELECT topic, id::float8 AS "firstId" FROM heads`)
}

/** The topics of the rows past an id; `undefined` when those are too many to look at. */
export async function recentTopics(database: Queryable, afterId: number): Promise<FoundTopic[] | undefined> {
  const found = await database.query<FoundTopic & { rows: number }>(
    `SELECT topic, min(id)::float8 AS "firstId", count(*)::int AS rows
     FROM (SELECT topic, id FROM kafka_messages WHERE id > $1 ORDER BY id LIMIT ${RECENT_ROWS}) AS recent GROUP BY topic`,
    [afterId],
  )
  return found.reduce((sum, { rows }) => sum + rows, 0) < RECENT_ROWS ? found : undefined
}
