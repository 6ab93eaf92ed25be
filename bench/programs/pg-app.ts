import pg from 'pg'
import { keyOf, textOf } from '../work/messages.js'
import type { AppInput } from './app.js'
import { loadsOn } from './load.js'

export function setUp({ url, topic, statement }: AppInput) {
  const pool = new pg.Pool({ connectionString: url })
  async function write(number: number): Promise<void> {
    const client = await pool.connect()
    await client.query('BEGIN')
    if (statement) await client.query(statement, [number])
    await client.query('INSERT INTO kafka_messages (topic, key, message) VALUES ($1, $2, $3)', [
      topic,
      Buffer.from(keyOf(number)),
      Buffer.from(textOf(number)),
    ])
    await client.query('COMMIT')
    client.release()
  }
  return { ...loadsOn(write), stop: () => pool.end() }
}
