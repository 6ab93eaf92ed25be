import { expect, test } from 'vitest'
import { freePort } from '../../scripts/services/server-process.js'
import { outboxForTest } from '../outbox/support.js'
import { folderOf } from '../schema-backends/support.js'
import { root, runCli, startWith } from '../support/child.js'
import { databaseForTest } from '../support/services.js'

test('migrate and status --json print their results on stdout', async () => {
  const database = await databaseForTest()
  const run = (...args) => startWith({ database: database.url }, args).exited
  expect(await run('migrate')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Applied 001-outbox'),
    stderr: '',
  })
  await database.rows(`INSERT INTO kafka_messages (topic) VALUES ('orders')`)
  expect(JSON.parse((await run('status', '--json')).stdout)).toMatchObject({
    outbox: [{ topic: 'orders', pending: 1, parked: 0, oldestAgeMs: expect.any(Number) }],
    pollers: [],
    consumers: [],
  })
})

test.each(['migrate', 'db-producer'])(
  '%s names the database that it cannot reach, and no password',
  async (command) => {
    const address = `127.0.0.1:${await freePort()}`
    const { code, stderr } = await startWith({ database: `postgres://me:hunter2@${address}/shop` }, [command]).exited
    expect([code, stderr]).toEqual([1, expect.stringContaining(`${address}/shop`)])
    expect(stderr).not.toContain('hunter2')
  },
)

test('the relay names a broker that it cannot reach, waits for it, and still stops cleanly', async () => {
  const { database, insert, pending } = await outboxForTest()
  await insert([['a', '1']])
  const address = `127.0.0.1:${await freePort()}`
  const relay = startWith({ database: database.url, kafka: { brokers: [address] } }, ['db-producer'])
  await relay.printed(address)
  relay.child.kill('SIGTERM')
  expect([(await relay.exited).code, await pending()]).toEqual([0, 1])
})

test('the relay refuses to start with no brokers', async () => {
  const { database } = await outboxForTest()
  expect(await startWith({ database: database.url }, ['db-producer']).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('kafka.brokers'),
  })
})

test('finds a JavaScript config by itself, after the boot file', async () => {
  const cwd = folderOf({
    'boot.mjs': `process.env.NAME = 'booted'`,
    'deimos.config.mjs': `import { Deimos } from '${root}src/index.ts'
      export default new Deimos({ kafka: { clientId: process.env.NAME } })`,
  })
  expect(JSON.parse((await runCli(['config', '-b', 'boot.mjs'], { cwd })).stdout).kafka.clientId).toBe('booted')
})

test.each([
  [{}, 'deimos init'],
  [{ 'deimos.config.mjs': 'export default {}' }, 'export default deimos'],
])('says what is wrong with the config file', async (files, fix) => {
  expect(await runCli(['status'], { cwd: folderOf(files) })).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(fix),
  })
})
