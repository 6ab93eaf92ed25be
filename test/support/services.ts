import { randomBytes } from 'node:crypto'
import pg from 'pg'
import { afterAll, inject, onTestFinished } from 'vitest'
import { Supervisor } from '../../scripts/services/supervisor.js'

export const { brokers, postgresUrl } = inject('services')

/** A name for a topic, group or database that no other test uses. */
export const unique = (name = 't') => `${name}_${randomBytes(5).toString('hex')}`

/** Owns the processes and folders of one test. */
export function supervisorForTest() {
  const supervisor = new Supervisor()
  onTestFinished(() => supervisor.close())
  return supervisor
}

/** Owns the processes and folders of a test file. Call it at the top level. */
export function supervisorForFile() {
  const supervisor = new Supervisor()
  afterAll(() => supervisor.close())
  return supervisor
}

async function onServer(serverUrl, sql) {
  const client = new pg.Client(serverUrl)
  await client.connect()
  await client.query(sql).finally(() => client.end())
}

/** An empty database, with a pool on it. */
export async function createDatabase(serverUrl = postgresUrl) {
  const name = unique('db')
  await onServer(serverUrl, `CREATE DATABASE ${name}`)
  const url = serverUrl.replace(/[^/]*$/, name)
  const pool = new pg.Pool({ connectionString: url })
  // Tests restart the server and cut connections on purpose.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}))
  const rows = async (sql, values?) => (await pool.query(sql, values)).rows
  const drop = async () => {
    const ended = pool.end()
    await onServer(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`)
    await Promise.race([ended, new Promise((resolve) => setImmediate(resolve))])
  }
  return { name, url, pool, rows, drop }
}

/** An empty database that is dropped when the current test ends. */
export async function databaseForTest(serverUrl = postgresUrl) {
  const database = await createDatabase(serverUrl)
  onTestFinished(database.drop)
  return database
}
