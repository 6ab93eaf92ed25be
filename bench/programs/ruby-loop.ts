// Ruby Deimos's relay loop on kafkajs. It is spared the statements that keep its lock on the topic.
import { setTimeout } from 'node:timers/promises'
import pg from 'pg'
import { connectProducer } from '../work/kafkajs.js'

const BATCH_ROWS = 1000
const DELETE_ROWS = 10
const PAUSE_MS = 500

export async function setUp({ brokers, url, topic }: { brokers: string[]; url: string; topic: string }) {
  const client = new pg.Client(url)
  await client.connect()
  const producer = await connectProducer(brokers)
  let isStopping = false
  let running: Promise<void> | undefined

  async function loop(): Promise<void> {
    while (!isStopping) {
      const { rows } = await client.query<{ id: string; key: Buffer; value: Buffer }>(
        `SELECT id, key, message AS value FROM kafka_messages WHERE topic = $1 ORDER BY id LIMIT ${BATCH_ROWS}`,
        [topic],
      )
      if (rows.length > 0) await producer.send({ topic, acks: -1, messages: rows })
      for (let from = 0; from < rows.length; from += DELETE_ROWS) {
        const ids = rows.slice(from, from + DELETE_ROWS).map(({ id }) => id)
        await client.query('DELETE FROM kafka_messages WHERE id = ANY($1)', [ids])
      }
      if (rows.length < BATCH_ROWS) await setTimeout(PAUSE_MS)
    }
  }

  return {
    start() {
      running = loop()
    },
    async stop() {
      isStopping = true
      await running
      await Promise.all([producer.disconnect(), client.end()])
    },
  }
}
