import type { Pool } from 'pg'
import { openPool } from '../harness/servers.js'
import type { Site } from '../harness/site.js'

export interface Database {
  name: string
  url: string
  pool: Pool
}

export async function createDatabase(site: Site): Promise<Database> {
  const { admin, postgresUrl } = site.servers
  const name = site.uniqueName()
  await admin.query(`CREATE DATABASE ${name}`)
  const url = new URL(name, postgresUrl).href
  const pool = openPool(url)
  site.defer(async () => {
    await admin.query(`DROP DATABASE ${name} WITH (FORCE)`)
    await pool.end()
  })
  return { name, url, pool }
}

export async function ask(pool: Pool, question: string, values: unknown[] = []): Promise<boolean> {
  return (await pool.query<{ answer: boolean }>(`SELECT ${question} AS answer`, values)).rows[0]?.answer ?? false
}
