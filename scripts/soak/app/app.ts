import { type ConsumedMessage, Deimos, type MessageMetadata } from 'deimos-ts'
import type { Pool, PoolClient } from 'pg'
import { STREAMS } from '../streams.js'
import type { Orders } from './protocol.js'

/** Shorter than the longer freezes, so that processes wake to find themselves replaced. */
const LEASE_MS = 4000

type Payload = { key: string; token: string }

export function createApp({ brokers, client, databaseUrl, delivery }: Orders): Deimos {
  const deimos = new Deimos({
    kafka: { brokers, client, autoCreateTopics: false },
    database: databaseUrl,
    schemas: { backend: 'json' },
    producers: { backend: 'outbox' },
    // Small batches, so that a backlog has several under way when a fault strikes.
    outbox: { delivery, leaseMs: LEASE_MS, batchRows: 20 },
  })
  for (const { topic, source } of STREAMS) {
    const poller = { topic, table: topic, key: 'plain', leaseMs: LEASE_MS, runEveryMs: 300, batchRows: 20 } as const
    if (source === 'time') deimos.poller({ ...poller, mode: source })
    if (source === 'state') deimos.poller({ ...poller, mode: source, stateColumn: 'state', publishedState: 'sent' })
    if (source === 'changes') deimos.poller({ ...poller, mode: source, backend: 'kafka' })
  }
  return deimos
}

export function addConsumers(deimos: Deimos, pool: Pool): void {
  const shared = {
    topic: STREAMS.map(({ topic }) => topic),
    sessionTimeoutMs: 5000,
    retry: { minMs: 200, maxMs: 2000 },
  }
  deimos.consumer<Payload>({
    ...shared,
    name: 'plain',
    groupId: 'plain',
    keyConcurrency: 4,
    consume: (payload, metadata) => record(pool, metadata, { ...metadata, payload }),
  })
  deimos.consumer<Payload>({
    ...shared,
    name: 'checkpointed',
    groupId: 'checkpointed',
    checkpoint: { id: 'offset' },
    batch: { maxMessages: 20 },
    async consumeBatch(messages, metadata) {
      if (!metadata.checkpoint) throw new Error('The handler got no checkpoint')
      for (const message of messages) await record(metadata.checkpoint.transaction(), metadata, message)
    },
  })
}

async function record(
  database: Pool | PoolClient,
  { groupId, topic, partition }: Pick<MessageMetadata, 'groupId' | 'topic' | 'partition'>,
  { offset, key, payload, headers }: ConsumedMessage<Payload>,
): Promise<void> {
  await database.query(
    'INSERT INTO handled (group_id, topic, partition, "offset", key, token) VALUES ($1, $2, $3, $4, $5, $6)',
    [groupId, topic, partition, offset, key, payload?.token ?? headers.token ?? null],
  )
}
