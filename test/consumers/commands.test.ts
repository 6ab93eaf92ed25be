import { expect, test } from 'vitest'
import { runCli, startCli } from '../support/child.js'
import { brokers, unique } from '../support/services.js'
import { until } from '../support/until.js'
import { memberArgs, range, setUp } from './support.js'

function cliFor(...consumers) {
  const run = (...args) => runCli(...memberArgs(args, { brokers, consumers }))
  const json = async (...args) => JSON.parse((await run(...args, '--json')).stdout)
  return { run, json, start: (...args) => startCli(...memberArgs(args, { brokers, consumers })) }
}

test('consume --only runs one consumer, and a fatal error ends the process non-zero', async () => {
  const { write, topic, groupId, committed } = await setUp({ real: true })
  await write([1, { value: 'fatal' }])
  const cli = cliFor({ name: 'a', topic, groupId }, { name: 'b', topic, groupId: unique() })
  const { code, stdout, stderr } = await cli.run('consume', '--only', 'a')
  expect([code, JSON.parse(stdout).consumer, await committed()]).toEqual([1, 'a', [1]])
  expect(stderr).toContain('HANDLER_FATAL')
})

test('dead-letters lists what waits, with control characters escaped, and replays it', async () => {
  const { deimos, declare, write, topic, groupId, untilCommitted } = await setUp({ real: true })
  const options = { topic, groupId, retry: { attempts: 1 }, deadLetter: unique(), refreshEveryMs: 50 }
  const replayed = []
  declare({
    ...options,
    consume: (each, metadata) => (metadata.replayed ? replayed.push(each) : Promise.reject('a\x1b[2J')),
  })
  await write([{ key: 'k', value: 7 }])
  await deimos.start()
  await untilCommitted(1)
  const cli = cliFor(options)
  const [text, letters, vague] = await Promise.all([
    cli.run('dead-letters', 'list'),
    cli.json('dead-letters', 'list'),
    cli.run('dead-letters', 'replay'),
  ])
  expect(letters).toMatchObject([{ key: 'k', payload: 7, topic, groupId, offset: 0, state: 'waiting' }])
  expect(text.stdout).toContain('a\\x1b[2J')
  expect([vague.code, vague.stderr]).toEqual([1, expect.stringContaining('--all')])
  expect((await cli.run('dead-letters', 'replay', letters[0].id)).stdout).toBe('Sent back 1 dead letter.\n')
  await until(() => replayed[0] === 7)
})

test('offsets shows the lag, and resets only for real, in range and with no member running', async () => {
  const { deimos, declare, write, topic, groupId, committed, untilCommitted } = await setUp({ real: true })
  const now = Date.now()
  await write(range(5).map((value) => ({ value, timestamp: now + value })))
  declare({ consume() {} })
  await deimos.start()
  await untilCommitted(5)
  const cli = cliFor({ topic, groupId })
  const reset = (...args) => cli.run('offsets', 'reset', '--group', groupId, '--to', ...args)
  const [active, dry, badDay] = await Promise.all([reset('beginning'), reset('1', '--dry-run'), reset('2030-02-30')])
  expect(active.stderr).toContain('GROUP_ACTIVE')
  expect(dry.stdout).toMatch(/0 +5 +1\nDry run/)
  expect([badDay.code, await committed()]).toEqual([1, [5]])
  await deimos.stop()
  await reset(new Date(now + 3).toISOString())
  const shown = await cliFor().json('offsets', 'show', '--group', groupId)
  expect(shown).toMatchObject([{ groupId, topic, partition: 0, offset: 3, endOffset: 5, lag: 2 }])
})

test('tail prints the last messages, and follows until interrupted', async () => {
  const { write, topic } = await setUp({ real: true })
  await write([0, { key: Buffer.from([255]), value: { a: 1 } }])
  const cli = cliFor()
  const following = cli.start('tail', topic, '--follow', '--json', '-n', '1')
  expect((await cli.run('tail', topic)).stdout).toMatch(/0:0 {2}key=null {2}0\n.*0:1 .*{"a":1}\n$/)
  await following.printed('"offset":1')
  await write([2])
  await following.printed('"offset":2')
  following.child.kill('SIGINT')
  const { code, stdout } = await following.exited
  expect([
    code,
    ...stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ]).toMatchObject([0, { key: { base64: '/w==' }, payload: { a: 1 } }, { payload: 2 }])
})
