import { expect, test } from 'vitest'
import { sleep } from '../../src/async/sleep.js'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'

const worker = (name, role, run) => ({ name, role, run })
const idle = async ({ started, signal }) => {
  started()
  await sleep(Number.POSITIVE_INFINITY, signal)
}

test('restarts a crashed worker with a growing backoff', async () => {
  const deimos = deimosForTest()
  const crashes = []
  deimos.on('worker.crashed', ({ restartInMs }) => crashes.push(restartInMs))
  const flaky = async (context) => {
    context.started()
    if (crashes.length < 2) throw new Error('boom')
    await idle(context)
  }
  await internalsOf(deimos).executor.start([worker('flaky', 'consumers', flaky)])
  while (crashes.length < 2) await nextEvent(deimos, 'worker.crashed')
  await nextEvent(deimos, 'worker.started')
  expect(crashes[1]).toBeGreaterThan(crashes[0])
})

test('stops intake first, then the relay, then monitors', async () => {
  const deimos = deimosForTest()
  const stopped = []
  deimos.on('worker.stopped', (event) => stopped.push(event.worker))
  await internalsOf(deimos).executor.start(
    ['monitor', 'db-producer', 'consumers'].map((role) => worker(role, role, idle)),
  )
  await deimos.stop()
  expect(stopped).toEqual(['consumers', 'db-producer', 'monitor'])
})

test('a worker that cannot start stops the others of that call', async () => {
  const { executor } = internalsOf(deimosForTest())
  const starting = executor.start([
    worker('good', 'consumers', idle),
    worker('bad', 'consumers', () => Promise.reject(new Error('no'))),
  ])
  await expect(starting).rejects.toThrow('no')
  expect(executor.workers).toEqual([])
})

test('start installs no signal handler, and works again after a stop', async () => {
  const deimos = deimosForTest({ database: (await databaseForTest()).url })
  const handlers = () => ['SIGTERM', 'SIGINT', 'SIGQUIT'].map((signal) => process.listenerCount(signal))
  const before = handlers()
  await deimos.migrate()
  for (let round = 0; round < 2; round++) {
    await Promise.all([deimos.start(), deimos.start()])
    expect([handlers(), await internalsOf(deimos).outbox.relays()]).toEqual([before, [expect.anything()]])
    await Promise.all([deimos.stop(), deimos.stop()])
  }
})

test('start refuses an unknown role or name, and a relay with nothing to run on', async () => {
  const deimos = deimosForTest()
  await expect(deimos.start(['relay'])).rejects.toMatchObject({ code: 'CONFIG_INVALID' })
  await expect(deimos.start(undefined, { only: ['nobody'] })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(deimos.start(['db-producer'])).rejects.toThrow('Set "database"')
})

test('a worker that hung in its stop is not taken to be running', async () => {
  const deimos = deimosForTest({ stopTimeoutMs: 20 })
  const { executor } = internalsOf(deimos)
  const unhang = new AbortController()
  const hanging = worker('hanging', 'consumers', ({ started }) => idle({ started, signal: unhang.signal }))
  await executor.start([hanging])
  await expect(deimos.stop()).rejects.toMatchObject({ code: 'STOP_TIMED_OUT' })
  await expect(executor.start([hanging])).rejects.toThrow('hanging has not finished its last stop')
  unhang.abort()
})
