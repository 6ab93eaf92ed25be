import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { compare } from '../../scripts/soak/checker/compare.js'
import { nameTombstones } from '../../scripts/soak/checker/name-tombstones.js'

/** In 'a1 b1', the letter is the key. */
const changes = (text) =>
  text
    .split(' ')
    .filter(Boolean)
    .map((token) => ({ key: token[0], token }))
const printed = (findings) => findings.map(({ kind, token }) => `${kind} ${token}`)
const found = (due, seen, rules?) => printed(compare(changes(due), changes(seen), rules))

describe('a planted fault is caught', () => {
  test.each([
    ['lost in the middle', 'a1 a3 b1', ['lost a2']],
    ['lost with its whole key', 'a1 a2 a3', ['lost b1']],
    ['phantom', 'a1 a9 a2 a3 b1', ['phantom a9']],
    ['phantom on a key that was never written', 'a1 a2 a3 b1 c1', ['phantom c1']],
    ['reordered', 'a2 a1 a3 b1', ['reordered a1']],
    ['stale at the end', 'a1 a2 a3 b1 a2', ['duplicated a2', 'stale a2']],
    ['stale, though a newer message follows', 'a1 a2 a1 a3 b1', ['duplicated a1', 'stale a1']],
    ['duplicated', 'a1 a2 a2 a3 b1', ['duplicated a2']],
  ])('%s', (_, seen, findings) => {
    expect(found('a1 a2 a3 b1', seen)).toEqual(findings)
  })

  test('a change under another key is a phantom there, and lost on its own', () => {
    expect(printed(compare(changes('a1'), [{ key: 'b', token: 'a1' }]))).toEqual(['lost a1', 'phantom a1'])
  })
})

test('keys may interleave in any way', () => {
  expect(found('a1 a2 b1 b2', 'b1 a1 b2 a2')).toEqual([])
})

test('replays that run on without a gap are only duplicates', () => {
  const rewinds = fc.array(fc.nat(3), { minLength: 1, maxLength: 30 })
  const property = fc.property(rewinds, (steps) => {
    const due = steps.map((_, version) => ({ key: 'a', token: `a${version}` }))
    const seen = steps.flatMap((back, at) => due.slice(Math.max(0, at - back), at + 1))
    expect(compare(due, seen).map(({ kind }) => kind)).toEqual(Array(seen.length - due.length).fill('duplicated'))
  })
  fc.assert(property, { seed: 9 })
})

test('a poller may pass over a version, but not the last one, and may not go back', () => {
  const rules = { latestOnly: true }
  expect(found('a1 a2 a3', 'a1 a3', rules)).toEqual([])
  expect(found('a1 a2 a3', 'a1 a2', rules)).toEqual(['lost a3'])
  expect(found('a1 a2 a3', 'a3 a1', rules)).toEqual(['reordered a1'])
  expect(found('a1 a2 a3', 'a1 a3 a1', rules)).toEqual(['duplicated a1', 'stale a1'])
})

test('loose repeats excuse a late repeat, and nothing else', () => {
  const rules = { looseRepeats: true }
  expect(found('a1 a2 a3', 'a1 a2 a1 a3 a1', rules)).toEqual(['duplicated a1', 'duplicated a1'])
  expect(found('a1 a2 a3', 'a2 a1', rules)).toEqual(['reordered a1', 'lost a3'])
})

test.each([
  ['after its delete', 'a1 a2x', 'a1 -', []],
  ['for the last of two deletes', 'a1 a2x a3 a4x', 'a1 -', []],
  ['before the row came back', 'a1 a2x a3', '- a3', []],
  ['that is missing', 'a1 a2x', 'a1', ['lost a2x']],
  ['after the row came back', 'a1 a2x a3', 'a3 -', ['reordered a2x']],
  ['for a row that was never deleted', 'a1', 'a1 -', ['phantom a tombstone with no delete']],
])("judges a poller's tombstone %s", (_, due, seen, findings) => {
  const ledger = changes(due).map((change) => ({ ...change, deleted: change.token.endsWith('x') }))
  const messages = changes(seen).map(({ token }) => ({ key: 'a', token: token === '-' ? null : token }))
  expect(printed(compare(ledger, nameTombstones(ledger, messages), { latestOnly: true }))).toEqual(findings)
})
