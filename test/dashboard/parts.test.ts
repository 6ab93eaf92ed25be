import { expect, onTestFinished, test, vi } from 'vitest'
import { showKey, showMessage, showValue } from '../../src/dashboard/show.js'
import { findProblems } from '../../src/dashboard/watch/problems.js'
import { Series } from '../../src/dashboard/watch/series.js'
import { Source } from '../../src/dashboard/watch/source.js'
import { Throughput } from '../../src/dashboard/watch/throughput.js'

function fakeTime() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  onTestFinished(() => vi.useRealTimers())
  return vi.advanceTimersByTimeAsync
}

test('a source that hangs is asked once, holds no page up, is called late, and is asked again in the end', async () => {
  const pass = fakeTime()
  const read = vi
    .fn()
    .mockResolvedValueOnce(1)
    .mockReturnValueOnce(new Promise(() => {}))
    .mockResolvedValue(3)
  const source = new Source(read)
  expect(await source.get(0)).toEqual({ value: 1 })
  expect((await Promise.all([source.get(0), pass(1500)]))[0]).toEqual({ value: 1 })
  await pass(10_000)
  expect([await source.get(0), read.mock.calls.length]).toEqual([{ error: 'No answer within 10 s.' }, 2])
  await pass(50_000)
  expect(await source.get(0)).toEqual({ value: 3 })
})

test('a read that began before an action is not kept', async () => {
  let reads = 0
  const source = new Source(async () => ++reads)
  const first = source.get(60_000)
  source.expire()
  expect([await first, await source.get(60_000), await source.get(60_000)]).toEqual([
    { value: 1 },
    { value: 2 },
    { value: 2 },
  ])
})

test('throughput is the growth of the end offsets per second, and unknown after a long gap', async () => {
  const pass = fakeTime()
  const throughput = new Throughput(25_000)
  const rateAfter = async (ms, ...ends) => {
    await pass(ms)
    const admin = {
      describeTopics: async () => [{ topic: 'a' }],
      listOffsets: async () => ends.map((offset) => ({ offset })),
    }
    return (await throughput.read(admin, ['a']))[0].perSecond
  }
  const rates = [await rateAfter(0, 5, 5), await rateAfter(2000, 15, 25), await rateAfter(10_000, 65, 25)]
  expect([...rates, await rateAfter(10_000, 1), await rateAfter(60_000, 900)]).toEqual([null, 15, 5, 0, null])
})

test('a series breaks its line across a gap, and stays within 15 minutes and 1,000 points', () => {
  const series = new Series(5000)
  for (const at of [0, 2000, 9000]) series.add(1, at)
  expect(series.points(9000)).toEqual([
    [0, 1],
    [2000, 1],
    [2001, null],
    [9000, 1],
  ])
  expect(series.points(909_000)).toEqual([[9000, 1]])
  for (let at = 10_000; at < 12_000; at++) series.add(1, at)
  expect(series.points(12_000)).toHaveLength(1000)
})

test('an old backlog is a problem, unless its age may be that of a held row', () => {
  const titles = (row) => {
    const outbox = { value: [{ topic: 'a', pending: 9, held: 0, holder: 'r', lastError: null, ...row }] }
    const others = { relays: { value: [{}] }, pollers: {}, flows: {}, consumers: {}, deadLetters: {}, failures: {} }
    return findProblems({ outbox, ...others }).map(({ title }) => title)
  }
  expect(titles({ oldestAgeMs: 61_000 })).toEqual(['a is over a minute behind'])
  expect(titles({ oldestAgeMs: 16_000, holder: null })).toEqual(['No relay has taken a'])
  for (const row of [{ oldestAgeMs: 59_000 }, { oldestAgeMs: 61_000, held: 1 }, { oldestAgeMs: 100, holder: null }]) {
    expect(titles(row)).toEqual([])
  }
})

test('values are shown exactly, with unseen characters spelled out, and cut with a count', () => {
  const value = { id: 2n ** 63n - 1n, bytes: Buffer.from([0, 255]), at: new Date(0), ratio: Number.NaN }
  expect(showKey(value)).toBe('{"id":9223372036854775807,"bytes":"0x00ff","at":"1970-01-01T00:00:00.000Z","ratio":NaN}')
  expect([Buffer.from('é'), Buffer.from([0xc3]), 'a\u202eb\0'].map(showValue)).toEqual([
    'é',
    '0xc3',
    'a\\u202eb\\u0000',
  ])
  expect(showValue('x'.repeat(21_000))).toBe(`${'x'.repeat(20_000)}… (1,000 more characters)`)
  expect(showMessage({ key: 0, payload: null, headers: {}, decodeError: 'not JSON', undecoded: '{' })).toEqual({
    key: '0',
    headers: null,
    payload: '{',
    note: 'Not decoded: not JSON',
  })
})
