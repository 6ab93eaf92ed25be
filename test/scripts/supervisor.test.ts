import { existsSync } from 'node:fs'
import pg from 'pg'
import { expect, test } from 'vitest'
import { startScript } from '../support/child.js'
import { until } from '../support/until.js'

test.each(['SIGINT', 'SIGKILL'])('a local server and its folder go when their owner gets %s', async (signal) => {
  const { child, printed, output } = startScript('test/scripts/owner.ts')
  await printed('postgres://')
  const connect = () => new pg.Client(output.stdout.trim()).on('error', () => {}).connect()
  const client = await connect()
  const folder = (await client.query('SHOW data_directory')).rows[0].data_directory
  child.kill(signal)
  await until(() => !existsSync(folder))
  await expect(connect()).rejects.toMatchObject({ code: 'ECONNREFUSED' })
})
