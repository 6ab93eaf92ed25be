import { writeFile } from 'node:fs/promises'
import { Command } from 'commander'
import { expect, test, vi } from 'vitest'
import { register as registerCheckpoints } from '../../tasks/commands/checkpoints.js'
import { register as registerFailures } from '../../tasks/commands/failures.js'
import { root, runCli } from '../support/child.js'
import { supervisorForTest } from '../support/services.js'
import { until } from '../support/until.js'
import { checkpointsForTest, raw } from './support.js'

const event = (entityId, at) => ({ entityId, at })
const failing = { checkpoint: { storeFailures: true }, retry: { minMs: 1, maxMs: 2, attempts: 2 } }

test("lists and reprocesses an entity's events by their time, all or nothing", async () => {
  const { declare, deliver, record, seen, checkpoints } = await checkpointsForTest()
  let failsAt = 0
  const consumer = declare({
    name: 'ledger',
    checkpoint: true,
    async consumeBatch(messages, metadata) {
      for (const message of messages) {
        const { entityId, at } = message.payload
        if (at === failsAt) throw new Error('broken')
        if (metadata.checkpoint.reprocessing) await record(at, metadata)
        const details = { entityId, eventTime: new Date(at), eventType: `it's "${at}"`, eventVersion: 2 }
        metadata.checkpoint.acknowledge(details, message)
      }
    },
  })
  const first = { ...raw(0, event(7, 30), 'k'), headers: { a: Buffer.from('b') } }
  await deliver(consumer, first, raw(1, event(8, 5)), raw(2, event(7, 10)), raw(3, event(undefined, 1)))
  expect(await checkpoints.list({ entityId: 7 })).toMatchObject([
    { offset: 2, eventTime: new Date(10), eventType: `it's "10"`, eventVersion: '2', payload: event(7, 10) },
    { offset: 0, consumer: 'ledger', entityId: '7', key: 'k', headers: { a: 'b' } },
  ])
  expect(await checkpoints.list({ limit: 1 })).toMatchObject([{ offset: 3, entityId: null, payload: undefined }])
  failsAt = 30
  await expect(checkpoints.reprocess({ entityId: 7 })).rejects.toThrow('broken')
  failsAt = 0
  expect(await checkpoints.reprocess({ entityId: 7 })).toBe(2)
  expect(await seen()).toEqual([10, 30])
  await expect(checkpoints.reprocess({ entityId: 9 })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(checkpoints.reprocess({})).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  await expect(checkpoints.list({ consumer: 'leger' })).rejects.toThrow('did you mean "ledger"')
})

test('refuses an acknowledgement that names no message of a batch, or comes late', async () => {
  const { declare, deliver } = await checkpointsForTest()
  let kept
  const consumeBatch = (_, { checkpoint }) => {
    kept = checkpoint
    checkpoint.acknowledge({ entityId: 1 })
  }
  const consumer = declare({ checkpoint: true, consumeBatch })
  await expect(deliver(consumer, raw(0, 1), raw(1, 2))).rejects.toThrow('acknowledge(event, message)')
  await deliver(consumer, raw(0, 1))
  expect(() => kept.acknowledge({})).toThrow('too late')
})

test('records expire, by themselves or on request', async () => {
  const { declare, deliver, record, seen, checkpoints } = await checkpointsForTest()
  const brief = declare({ checkpoint: { keepForMs: 1 }, consume: record })
  const untilExpired = () =>
    until(async () => (await checkpoints.list()).some(({ expiresAt }) => +expiresAt + 1 < Date.now()))
  await deliver(brief, raw(0, 'a'))
  await untilExpired()
  await deliver(declare({ groupId: 'long', checkpoint: true, consume: record }), raw(0, 'b'))
  await deliver(brief, raw(0, 'a'))
  expect(await seen()).toEqual(['a', 'b', 'a'])
  await untilExpired()
  expect(await checkpoints.expire()).toBe(1)
  expect(await checkpoints.list()).toMatchObject([{ groupId: 'long' }])
})

test('failures are stored, shown, retried once and discarded', async () => {
  const { deimos, declare, write, untilCommitted, record, seen, checkpoints, topic } = await checkpointsForTest()
  const { failures } = checkpoints
  let isMended = false
  const calls = []
  const handler = {
    start: () => calls.push('start'),
    stop: () => calls.push('stop'),
    async consume(payload, metadata) {
      await record(payload, metadata)
      if (payload === 2 && !isMended) throw new Error('no\0 two')
    },
  }
  declare({ ...failing, name: 'numbers', handler })
  await write([1, { value: 2, key: 'k' }, { value: Buffer.from('{') }, 3])
  await deimos.start(['consumers'])
  await untilCommitted(4)
  expect((await deimos.status()).failures).toMatchObject([{ consumer: 'numbers', topic, count: 2 }])
  expect(await failures.list()).toMatchObject([
    { id: '1', offset: 1, key: 'k', payload: 2, error: 'no\\0 two', attempts: 2 },
    { id: '2', payload: Buffer.from('{'), decodeError: expect.stringContaining('JSON') },
  ])
  expect(await failures.retry({ ids: ['1'] })).toMatchObject({ handled: 0, failed: [{ id: '1' }] })
  expect(await failures.list({ limit: 1 })).toMatchObject([{ attempts: 3 }])
  isMended = true
  const both = await Promise.all([failures.retry({ all: true }), failures.retry({ consumer: 'numbers' })])
  expect(both[0].handled + both[1].handled).toBe(1)
  expect(await seen()).toEqual([1, 3, 2])
  expect(calls).toEqual(['start'])
  await deimos.stop()
  await failures.retry({ all: true })
  expect(calls).toEqual(['start', 'stop', 'start', 'stop'])
  await expect(failures.discard({})).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  await expect(failures.discard({ ids: ['1', '2'] })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  expect(await failures.discard({ ids: ['2'] })).toBe(1)
  expect((await deimos.status()).failures).toEqual([])
})

test('the commands list, retry, discard, reprocess and expire', async () => {
  const { deimos, declare, write, untilCommitted, database, topic, groupId } = await checkpointsForTest()
  declare({ ...failing, consume: () => Promise.reject(new Error('broken')) })
  await write([1, 2])
  await deimos.start(['consumers'])
  await untilCommitted(2)
  const file = `${supervisorForTest().folder('failures')}/deimos.config.mts`
  await writeFile(
    file,
    `import { Deimos } from '${root}src/index.ts'
    const deimos = new Deimos({ database: '${database.url}', schemas: { backend: 'json' }, logLevel: 'silent' })
    deimos.consumer({ topic: '${topic}', groupId: '${groupId}', checkpoint: true, consume(payload, { checkpoint }) {
      if (payload === 2) throw new Error('still broken')
      checkpoint.acknowledge({ entityId: 'e1', eventType: 'made' })
    } })
    export default deimos`,
  )
  const retried = await runCli(['failures', 'retry', '--all', '-c', file])
  expect(retried).toMatchObject({ code: 1, stdout: expect.stringContaining('Handled 1; 1 failed again') })
  // A process for each of the others would take seconds.
  const run = async (...args) => {
    const program = new Command().option('-c, --config <file>')
    for (const register of [registerCheckpoints, registerFailures]) register(program)
    const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true)
    try {
      await program.parseAsync([...args, '-c', file], { from: 'user' })
      return stdout.mock.calls.map(([text]) => text).join('')
    } finally {
      stdout.mockRestore()
    }
  }
  expect(await run('failures', 'list')).toContain('still broken')
  expect(JSON.parse(await run('failures', 'list', '--json'))).toMatchObject([{ id: '2', payload: 2 }])
  expect(await run('checkpoints', 'list', '--entity-id', 'e1')).toMatch(/e1 +made/)
  expect(await run('checkpoints', 'reprocess', 'e1')).toBe('Reprocessed 1 event.\n')
  expect(await run('checkpoints', 'expire')).toBe('Deleted 0 records.\n')
  await expect(run('failures', 'discard')).rejects.toThrow('--consumer or --all')
  expect(await run('failures', 'discard', '2')).toBe('Discarded 1 failure.\n')
})
