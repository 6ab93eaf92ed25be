import { expect, test } from 'vitest'
import { outboxForTest } from '../outbox/support.js'
import { startCli, startWith } from '../support/child.js'
import { brokers } from '../support/services.js'
import { until } from '../support/until.js'

const startHanging = (config) =>
  startCli(['consume', '-c', 'test/executor/hanging.config.ts'], { env: { CONFIG: JSON.stringify(config) } })

test.each(['SIGTERM', 'SIGINT', 'SIGQUIT'])('%s releases the leases and exits 0', async (signal) => {
  const { deimos, database, insert, drained } = await outboxForTest()
  const relay = startWith({ kafka: { brokers }, database: database.url }, ['start'])
  await insert([['a', '1']]).then(drained)
  relay.child.kill(signal)
  const { code, stdout, stderr } = await relay.exited
  expect([code, stdout]).toEqual([0, ''])
  expect(
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg),
  ).toEqual(['Started', 'Stopping', 'Stopped'])
  expect((await deimos.status()).outbox).toMatchObject([{ holder: null }])
})

test('a second signal exits non-zero and names what hung', async () => {
  const { child, printed, exited } = startHanging({})
  await printed('Started')
  await until(() => !child.kill('SIGTERM'))
  expect(await exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/second signal.*stubborn \(orders\/3\)/),
  })
})

test('the deadline exits non-zero and names what hung', async () => {
  const { child, printed, exited } = startHanging({ stopTimeoutMs: 100 })
  await printed('Started')
  child.kill('SIGTERM')
  expect(await exited).toMatchObject({ code: 1, stderr: expect.stringMatching(/over 100 ms.*stubborn \(orders\/3\)/) })
})
