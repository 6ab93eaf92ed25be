import { describe, expect, test } from 'vitest'
import { unique } from '../../support/services.js'
import { until } from '../../support/until.js'
import { at, clientForTest, failure, message } from './clients.js'

describe.each(['kafkajs', 'memory'])('the admin of the %s client', (client) => {
  test('describes the cluster', async () => {
    const { admin } = clientForTest({ client })
    expect(await admin.describeCluster()).toEqual({ clusterId: expect.any(String), brokers: [expect.any(String)] })
  })

  test('creates a topic once, with its config, and adds partitions', async () => {
    const { admin } = clientForTest({ client })
    const topic = unique()
    expect(await admin.createTopic({ topic, partitions: 2, config: { 'cleanup.policy': 'compact' } })).toBe(true)
    expect(await admin.createTopic({ topic, partitions: 5 })).toBe(false)
    expect(await admin.describeTopics([topic, topic])).toEqual([{ topic, partitions: 2, replicationFactor: 1 }])
    expect(await admin.topicConfig(topic)).toMatchObject({ 'cleanup.policy': 'compact', 'retention.ms': '604800000' })
    await admin.addPartitions(topic, 3)
    expect(await admin.listOffsets(topic, 'end')).toEqual([at(topic, 0, 0), at(topic, 0, 1), at(topic, 0, 2)])
    await expect(admin.addPartitions(topic, 2)).rejects.toMatchObject(failure('ARGUMENT_INVALID', topic))
    const names = await admin.listTopics()
    expect(names).toContain(topic)
    expect(names).not.toContain('__consumer_offsets')
  })

  test("creates a topic with the broker's defaults", async () => {
    const { admin } = clientForTest({ client })
    const topic = unique()
    await admin.createTopic({ topic })
    expect(await admin.listOffsets(topic, 'end')).toHaveLength(client === 'memory' ? 1 : 3)
  })

  test('reports a missing topic, and does not create it', async () => {
    const { admin } = clientForTest({ client })
    const topic = unique()
    const missing = failure('TOPIC_NOT_FOUND', topic)
    await expect(admin.listOffsets(topic, 'end')).rejects.toMatchObject(missing)
    await expect(admin.topicConfig(topic)).rejects.toMatchObject(missing)
    await expect(admin.addPartitions(topic, 2)).rejects.toMatchObject(missing)
    expect(await admin.describeTopics([topic, 'not a name'])).toEqual([])
    expect(await admin.describeTopics([])).toEqual([])
  })

  test.each([{ topic: 'a b' }, { topic: '' }, { partitions: 0 }, { partitions: 1.5 }, { replicationFactor: -1 }])(
    'refuses to create a topic with %o',
    async (wrong) => {
      const { admin } = clientForTest({ client })
      await expect(admin.createTopic({ topic: unique(), ...wrong })).rejects.toMatchObject(failure('ARGUMENT_INVALID'))
    },
  )

  test('lists offsets at the beginning, at a time, and at both ends', async () => {
    const { admin, newTopic, send, transactor } = clientForTest({ client })
    const topic = await newTopic()
    const time = Date.now() - 10_000
    await send(topic, ['a'], { timestamp: time })
    await send(topic, ['b'], { timestamp: time + 100 })
    await (await transactor()).send([message(topic, 'open')])
    const offsetAt = async (query) => (await admin.listOffsets(topic, query))[0].offset
    await until(async () => (await offsetAt('end-uncommitted')) === 3)
    const queries = ['beginning', 'end', 0, time, time + 0.5, time + 100, time + 101, time + 1e9]
    expect(await Promise.all(queries.map(offsetAt))).toEqual([0, 2, 0, 0, 1, 1, 2, 2])
    for (const wrong of [-1, Number.NaN])
      await expect(offsetAt(wrong)).rejects.toMatchObject(failure('ARGUMENT_INVALID'))
  })

  test("sets a group's offsets, all or none, and only while it has no members", async () => {
    const { admin, newTopic, member } = clientForTest({ client, clientId: 'shop' })
    const [topic, groupId] = [await newTopic(2), unique()]
    expect(await admin.groupOffsets(groupId)).toEqual([])
    expect(await admin.groupMembers(groupId)).toEqual([])
    await admin.setGroupOffsets(groupId, [at(topic, 2 ** 40, 1), at(topic, 3)])
    const set = (...offsets) => admin.setGroupOffsets(groupId, offsets)
    await expect(set(at(topic, 9), at(topic, 9, 2))).rejects.toMatchObject(failure('TOPIC_NOT_FOUND'))
    await expect(set(at(topic, -1))).rejects.toMatchObject(failure('ARGUMENT_INVALID'))

    const joined = member(groupId, [topic])
    const { partitions } = await joined.join()
    expect(await admin.groupMembers(groupId)).toEqual([{ memberId: expect.any(String), clientId: 'shop', partitions }])
    await expect(set(at(topic, 9))).rejects.toMatchObject(failure('GROUP_ACTIVE', groupId))
    expect(await admin.groupOffsets(groupId)).toEqual([at(topic, 3), at(topic, 2 ** 40, 1)])
    await joined.leave()
    await set(at(topic, 0))
    expect(await admin.groupOffsets(groupId)).toEqual([at(topic, 0), at(topic, 2 ** 40, 1)])
  })
})
