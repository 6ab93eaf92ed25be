import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { nextEvent } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { until } from '../support/until.js'
import { aborted, gate, range, setUp } from './support.js'

const never = 600_000
const ignore = () => {}

test.each([
  ['looks at it', (signal) => until(() => signal.aborted)],
  ['listens to it', (signal) => once(signal, 'abort')],
  ['sets onabort', (signal) => new Promise((onabort) => Object.assign(signal, { onabort }))],
  ['swallows the error of a call that it ended', (signal) => setTimeout(never, null, { signal }).catch(ignore)],
  ['joins it to another', (signal) => aborted(AbortSignal.any([signal, new AbortController().signal]))],
  [
    'swallows throwIfAborted',
    async (signal) => {
      try {
        for (;;) await setTimeout(1, signal.throwIfAborted())
      } catch {}
    },
  ],
])('a handler that %s, and returns at a stop, has not handled its message', async (_, heed) => {
  const { deimos, declare, write, committed } = await setUp()
  const entered = gate()
  declare({ consume: (each, { signal }) => each === 1 && Promise.all([heed(signal), entered.open()]) })
  await write(range(3))
  await deimos.start()
  await entered.opened
  await deimos.stop()
  expect(await committed()).toEqual([1])
})

test('a batch that breaks off at its time limit is tried again, and so is a call that middleware gave up', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const handled = []
  declare({
    handlerTimeoutMs: 50,
    middleware: [({ metadata }, next) => (metadata.retryCount === 1 ? aborted(metadata.signal) : next())],
    async consumeBatch(messages, { signal, retryCount }) {
      for (const { payload } of messages) {
        if (signal.aborted) break
        handled.push(payload)
        if (retryCount === 0) await aborted(signal)
      }
    },
  })
  await write(range(3))
  const retried = nextEvent(deimos, 'consumer.retry')
  await deimos.start()
  await untilCommitted(3)
  expect(handled).toEqual([0, 0, 1, 2])
  expect((await retried).error.code).toBe('HANDLER_TIMED_OUT')
})

test.each([
  ['only copies its metadata', (metadata) => JSON.stringify({ ...metadata })],
  ['uses the signal and marks its message', ({ signal, mark }) => signal.aborted && mark()],
])('a handler that %s has handled it, however late', async (_, finish) => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const late = nextEvent(deimos, 'consumer.timeout')
  const calls = []
  declare({
    handlerTimeoutMs: 20,
    async consume(each, metadata) {
      calls.push(each)
      if (each === 0) await late.then(() => finish(metadata))
    },
  })
  await write([0, 1])
  await deimos.start()
  await untilCommitted(2)
  expect(calls).toEqual([0, 1])
})

test('a call that was cut short leaves no checkpoint, so its message is handled after the restart', async () => {
  const { url } = await databaseForTest()
  const { deimos, declare, write, untilCommitted } = await setUp({ config: { database: url } })
  await deimos.migrate()
  let calls = 0
  declare({ checkpoint: true, consume: (_, { signal }) => ++calls === 1 && aborted(signal) })
  await write([0])
  await deimos.start(['consumers'])
  await until(() => calls === 1)
  await deimos.stop()
  await deimos.start(['consumers'])
  await untilCommitted(1)
  expect(calls).toBe(2)
})
