import { describe, expect, test } from 'vitest'
import { unique } from '../../support/services.js'
import { until } from '../../support/until.js'
import { at, clientForTest, ended, failure, keepJoining } from './clients.js'

const numbers = (partitions) => partitions?.map(({ partition }) => partition)
const shares = (members) => members.map((each) => numbers(each.partitions())).sort()

describe.each(['kafkajs', 'memory'])('a group member of the %s client', (client) => {
  test.each([
    [
      'round-robin',
      [
        [0, 2, 4],
        [1, 3],
      ],
    ],
    [
      'range',
      [
        [0, 1, 2],
        [3, 4],
      ],
    ],
  ])('shares partitions by %s, and takes over from one that leaves', async (strategy, expected) => {
    const { newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(5), unique()]
    const members = [1, 2].map(() => keepJoining(member(groupId, [topic], { strategy, sessionTimeoutMs: 600_000 })))
    await until(() => void expect(shares(members)).toEqual(expected))
    await members[0].member.leave()
    await until(() => numbers(members[1].partitions())?.length === 5)
  })

  test("runs a user's strategy with each member's data", async () => {
    const { newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(2), unique()]
    const strategy = (data) => ({
      name: 'strongest',
      userData: () => data,
      async assign(members, partitions) {
        const chosen = members.find(({ userData }) => userData !== null && String(userData) === 'strong') ?? members[0]
        return { [chosen.memberId]: partitions }
      },
    })
    const weak = keepJoining(member(groupId, [topic], { strategy: strategy(null) }))
    await until(() => weak.partitions()?.length === 2)
    const strong = keepJoining(member(groupId, [topic], { strategy: strategy(Buffer.from('strong')) }))
    await until(() => strong.partitions()?.length === 2 && weak.partitions()?.length === 0)
    await expect(member(groupId, [topic]).join()).rejects.toMatchObject(failure('CONFIG_INVALID', 'roundrobin'))
  })

  test('refuses a strategy that drops a partition, gives up its seat, and can join again', async () => {
    const { admin, newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(2), unique()]
    let dropped = 1
    const assign = ([{ memberId }], partitions) => ({ [memberId]: partitions.slice(dropped) })
    const joiner = member(groupId, [topic], { strategy: { name: 'lossy', assign } })
    await expect(joiner.join()).rejects.toMatchObject(failure('CONFIG_INVALID', `gave ${topic}[0] to no member`))
    expect(await admin.groupMembers(groupId)).toEqual([])
    dropped = 0
    expect(numbers((await joiner.join()).partitions)).toEqual([0, 1])
  })

  test('commits during a rebalance, and not after it', async () => {
    const { admin, newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(2), unique()]
    const first = member(groupId, [topic])
    const old = await first.join()
    const second = member(groupId, [topic]).join()
    expect(await ended(old)).toMatchObject(failure('GROUP_REBALANCED'))
    expect(old.lost).toBe(false)
    await Promise.all([old.commit([at(topic, 6)]), old.commit([]), old.commit([at(topic, 7)])])
    await expect(old.commit([at(topic, 1, 2)])).rejects.toMatchObject(failure('TOPIC_NOT_FOUND'))
    await Promise.all([first.join(), second])
    expect(old.lost).toBe(true)
    await expect(old.commit([at(topic, 1)])).rejects.toMatchObject(failure('GROUP_REBALANCED'))
    expect(await admin.groupOffsets(groupId)).toEqual([at(topic, 7)])
  })

  test('loses its partitions when it holds up a rebalance for too long, and can join again', async () => {
    const { newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(2), unique()]
    const slow = member(groupId, [topic], { rebalanceTimeoutMs: 700 })
    const old = await slow.join()
    const other = keepJoining(member(groupId, [topic], { rebalanceTimeoutMs: 700 }))
    await until(() => other.partitions()?.length === 2 && old.lost)
    await expect(old.commit([at(topic, 1)])).rejects.toMatchObject(failure('GROUP_REBALANCED'))
    const back = keepJoining(slow)
    await until(() => back.partitions()?.length === 1)
  })

  test('picks up a missing topic, a new match of a pattern, and new partitions', async () => {
    const { admin, member } = clientForTest({ client })
    const [named, prefix, groupId] = [unique(), unique(), unique()]
    const leader = keepJoining(member(groupId, [named]))
    await until(() => leader.partitions()?.length === 0)
    const follower = keepJoining(member(groupId, [new RegExp(`^${prefix}`, 'g')]))
    await until(() => follower.partitions()?.length === 0)
    await admin.createTopic({ topic: named, partitions: 1 })
    await until(() => leader.partitions()?.length === 1)
    await admin.createTopic({ topic: `${prefix}.a`, partitions: 1 })
    await until(() => follower.partitions()?.length === 1)
    await admin.addPartitions(`${prefix}.a`, 3)
    await until(() => follower.partitions()?.length === 3 && leader.partitions()?.length === 1)
  })

  test('ends a waiting join, and its generation, when it leaves', async () => {
    const { admin, newTopic, member } = clientForTest({ client })
    const [topic, groupId] = [await newTopic(), unique()]
    const [first, second] = [member(groupId, [topic]), member(groupId, [topic])]
    const generation = await first.join()
    const waiting = expect(second.join()).rejects.toMatchObject(failure('STOPPED'))
    await ended(generation)
    await second.leave()
    await waiting
    expect(await admin.groupMembers(groupId)).toHaveLength(1)
    const next = await first.join()
    await first.leave()
    expect([next.signal.aborted, next.lost]).toEqual([true, true])
    await expect(first.join()).rejects.toMatchObject(failure('STOPPED'))
    expect(await admin.groupMembers(groupId)).toEqual([])
  })

  test('refuses an empty group id, and a name that no topic can have', async () => {
    const { member } = clientForTest({ client })
    await expect(member('', ['a']).join()).rejects.toMatchObject(failure('ARGUMENT_INVALID', 'group'))
    await expect(member(unique(), ['a b']).join()).rejects.toMatchObject(failure('ARGUMENT_INVALID', '"a b"'))
  })
})
