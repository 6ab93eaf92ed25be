import { expect, test } from 'vitest'
import { judge } from '../../bench/harness/run-scenario.js'
import { absolute, atLeast, ratio, under } from '../../bench/harness/scenario.js'
import { lateRate, quantile } from '../../bench/harness/statistics.js'
import { KEYS, keyOf, messageReader, textOf } from '../../bench/work/messages.js'
import { Tally } from '../../bench/work/tally.js'

function tallyOf(count, numbers) {
  const tally = new Tally(count)
  for (const number of numbers) tally.add(number, 0)
  return tally
}

test('the check passes messages of different keys in any order', () => {
  expect(tallyOf(3, [2, 0, 1]).isComplete).toBe(true)
})

test('the check catches a lost, a doubled, a phantom and an overtaken message', () => {
  expect(() => tallyOf(3, [0, 2]).assertComplete()).toThrow('1 of 3 messages did not arrive; the first is 1')
  expect(() => tallyOf(3, [0, 0])).toThrow('twice')
  expect(() => tallyOf(3, [3])).toThrow('never sent')
  expect(() => tallyOf(KEYS + 1, [KEYS, 0])).toThrow('same key')
})

test('the check catches a changed value, a wrong key and a tombstone', () => {
  const numberOf = messageReader()
  const [key, value] = [Buffer.from(keyOf(7)), Buffer.from(textOf(7))]
  expect([numberOf(key, value), value.length]).toEqual([7, 200])
  expect(() => numberOf(key, value.subarray(0, 199))).toThrow('damaged')
  expect(() => numberOf(Buffer.from(keyOf(8)), value)).toThrow('damaged')
  expect(() => numberOf(key, null)).toThrow('damaged')
})

test('a rate leaves out a slow first half, and counts whole batches', () => {
  const batchesOf100 = [0, 5000, 9000, 9100, 9200, 9300].flatMap((time) => Array(100).fill(time))
  expect(lateRate(batchesOf100)).toBe(1000)
  expect(() => lateRate([5, 5, 5])).toThrow('too small')
})

test('a quantile orders by value, and interpolates', () => {
  expect(quantile([100, 9, 20, 10], 0.5)).toBe(15)
})

const rounds = [8, 2, 5].map((rate) => ({ ours: { rate: rate * rate }, peer: { rate } }))

test('a target is judged by the median of the ratios within rounds', () => {
  const target = { label: '', ...ratio('rate', 'ours', 'peer') }
  expect(judge({ ...target, goal: atLeast(5) }, rounds)).toMatchObject({
    outcome: 'met',
    spread: { median: 5, min: 2, max: 8 },
  })
  expect(judge({ ...target, goal: atLeast(6) }, rounds).outcome).toBe('missed')
  expect(judge({ label: '', ...absolute('rate', 'peer', ''), goal: under(5) }, rounds).outcome).toBe('missed')
})

test('a failed run leaves its target unjudged', () => {
  const target = { label: '', ...ratio('rate', 'ours', 'peer'), goal: atLeast(1) }
  expect(judge(target, [...rounds, { peer: { rate: 1 } }]).outcome).toBe('not measured')
})
