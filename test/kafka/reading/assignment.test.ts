import fc from 'fast-check'
import { expect, test } from 'vitest'
import { assignPartitions, namedStrategy, userDataOf } from '../../../src/kafka/reading/assignment.js'
import { failure } from './clients.js'

const NAMES = ['a', 'b', 'constructor']
const sizes = fc.tuple(...NAMES.map((topic) => fc.record({ topic: fc.constant(topic), partitions: fc.nat(12) })))
const membersOf = (subscriptions) =>
  subscriptions.map((topics, index) => ({ memberId: `m${index}`, topics, userData: null }))

test.each(['round-robin', 'range'])('%s gives each partition to one reader of its topic', async (name) => {
  const holds = fc.asyncProperty(
    fc.array(fc.subarray(NAMES), { minLength: 1 }),
    sizes,
    async (subscriptions, topics) => {
      const shares = await assignPartitions(namedStrategy(name).strategy, membersOf(subscriptions), topics)
      const read = topics.filter(({ topic }) => subscriptions.flat().includes(topic))
      expect([...shares.values()].flat()).toHaveLength(read.reduce((sum, { partitions }) => sum + partitions, 0))
    },
  )
  await fc.assert(holds, { seed: 5 })
})

test('among like members, round robin is even, and range keeps topics of one size together', async () => {
  const holds = fc.asyncProperty(fc.integer({ min: 1, max: 7 }), fc.nat(12), async (count, partitions) => {
    const topics = NAMES.map((topic) => ({ topic, partitions }))
    const members = membersOf(Array(count).fill(NAMES))
    const assign = async (name) => [...(await assignPartitions(namedStrategy(name).strategy, members, topics)).values()]
    const loads = (await assign('round-robin')).map(({ length }) => length)
    expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1)
    for (const own of await assign('range')) {
      const of = (name) => own.filter(({ topic }) => topic === name).map(({ partition }) => partition)
      expect(of('a')).toEqual(of('b'))
    }
  })
  await fc.assert(holds, { seed: 5 })
})

test.each([
  ['twice', (all) => ({ m0: [...all, ...all] })],
  ['made it up', (all) => ({ m0: [...all, { topic: 'a', partition: 9 }] })],
  ['not a member', (all) => ({ stranger: all })],
  ['does not read its topic', (all) => ({ m1: all })],
  ['a list of partitions', () => ({ m0: 'a' })],
  ['to no member', () => undefined],
  ['threw from assign: oops', () => Promise.reject(new Error('oops'))],
])("a user's strategy is refused: %s", async (text, give) => {
  const strategy = { name: 'mine', assign: (_, all) => give(all) }
  const assigning = assignPartitions(strategy, membersOf([['a'], ['b']]), [{ topic: 'a', partitions: 2 }])
  await expect(assigning).rejects.toMatchObject(failure('CONFIG_INVALID', text))
})

test('user data must be bytes', () => {
  expect(() => userDataOf({ name: 'mine', userData: () => 'text' })).toThrow('must return a Buffer or null')
})
