import pg from 'pg'
import { type Delivery, GROUPS, type Stream } from '../streams.js'
import { type Change, compare, type Finding } from './compare.js'
import { nameTombstones, type Write } from './name-tombstones.js'
import { readTopics, type TopicMessage } from './read-topics.js'

export interface Subject {
  databaseUrl: string
  brokers: string[]
  streams: readonly Stream[]
  delivery: Delivery
}

/** A topic against the ledger, or a group against the topics. */
export interface Comparison {
  name: string
  due: Change[]
  seen: Change[]
  findings: Finding[]
  mayRepeat: boolean
}

export async function query<Row>(databaseUrl: string, sql: string): Promise<Row[]> {
  const client = new pg.Client({ connectionString: databaseUrl, connectionTimeoutMillis: 30_000 })
  await client.on('error', () => {}).connect()
  return (await client.query(sql).finally(() => client.end())).rows
}

/** Reads the database and the topics with plain pg and kafkajs. It is exact only while nothing writes. */
export async function audit({ databaseUrl, brokers, streams, delivery }: Subject): Promise<Comparison[]> {
  const ledger = await query<Write & { topic: string }>(databaseUrl, 'SELECT * FROM ledger ORDER BY version')
  const handled = await query<TopicMessage & { group_id: string }>(databaseUrl, 'SELECT * FROM handled ORDER BY id')
  const names = streams.map(({ topic }) => topic)
  const messages = await readTopics(brokers, names)

  const topics = streams.map(({ topic, source }): Comparison => {
    const due = ledger.filter((write) => write.topic === topic)
    const own = messages.filter((message) => message.topic === topic)
    const seen = nameTombstones(due, own)
    // A poller sends a row as it is when read, so an edit just before that is sent again in its own turn.
    const mayRepeat = delivery === 'at-least-once' || source !== 'publish'
    return { name: topic, due, seen, mayRepeat, findings: compare(due, seen, { latestOnly: source !== 'publish' }) }
  })
  const due = messages.map(byPlace)
  const groups = GROUPS.map((group): Comparison => {
    const seen = handled.filter(({ group_id }) => group_id === group).map(byPlace)
    // A member that wakes from a freeze may finish a message that its successor is past.
    const mayRepeat = group === 'plain'
    return { name: `group ${group}`, due, seen, mayRepeat, findings: compare(due, seen, { looseRepeats: mayRepeat }) }
  })
  return [...topics, ...groups]
}

/** The findings that break a promise. */
export function violations({ findings, mayRepeat }: Comparison): Finding[] {
  return findings.filter(({ kind }) => kind !== 'duplicated' || !mayRepeat)
}

function byPlace({ topic, partition, offset, key, token }: TopicMessage): Change {
  return { key: `${topic}/${key}`, token: `${partition}@${offset} ${token}` }
}
