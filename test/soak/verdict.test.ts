import { expect, test } from 'vitest'
import { failuresOf } from '../../scripts/soak/verdict.js'

const samples = (at, length = 30) => ({
  'relay-0': Array.from({ length }, (_, time) => ({ heapMb: 30, rssMb: 100, handles: 20, ...at(time) })),
})
const topic = { name: 'orders', due: [], seen: Array(100).fill({}), findings: [], mayRepeat: false }
const good = {
  seconds: 100,
  faults: [],
  load: 1,
  handledAmidFaults: 100,
  rolledBack: 20,
  samples: samples(() => ({})),
  comparisons: [topic],
  problems: [],
}
const duplicate = { kind: 'duplicated', key: 'a', token: 'a1' }

test.each([
  ['nothing is amiss', {}],
  ['a duplicate is allowed', { comparisons: [{ ...topic, findings: [duplicate], mayRepeat: true }] }],
  ['a short one ends with more leases', { samples: samples((time) => ({ handles: time < 15 ? 20 : 45 })) }],
  ['use swings and comes back', { samples: samples((time) => ({ handles: 20 + (time % 5) * 30 })) }],
])('a run passes when %s', (_, change) => {
  expect(failuresOf({ ...good, ...change })).toEqual([])
})

test.each([
  ['orders: 1 duplicated, such as a1 of a', { comparisons: [{ ...topic, findings: [duplicate] }] }],
  ['99 messages handled amid the faults', { handledAmidFaults: 99 }],
  ['0 rollbacks', { rolledBack: 0 }],
  ['0 messages in orders', { comparisons: [{ ...topic, seen: [] }] }],
  ['0 samples of relay-0', { samples: { 'relay-0': [] } }],
  ['relay-0: heapMb grew from 35 to 55', { samples: samples((time) => ({ heapMb: 30 + time })) }],
  ['relay-0: rssMb grew', { samples: samples((time) => ({ rssMb: 100 + 10 * time })) }],
  ['relay-0: handles grew from 45', { samples: samples((time) => ({ handles: 20 + 5 * time })) }],
  ['relay-0: handles grew from 30', { samples: samples((time) => ({ handles: 20 + time / 2 }), 120) }],
  ['relay-1 exited by itself', { problems: ['relay-1 exited by itself'] }],
])('a run fails with "%s"', (text, change) => {
  expect(failuresOf({ ...good, ...change })).toEqual([expect.stringContaining(text)])
})
