import { expect, onTestFinished, test } from 'vitest'
import { unique } from '../../support/services.js'
import { plainKafka, writeTopic } from '../../support/topics.js'
import { until } from '../../support/until.js'
import { at, clientForTest, keepJoining, never, texts } from './clients.js'

async function startPlainMember(groupId, topic) {
  const consumer = plainKafka().consumer({ groupId, heartbeatInterval: 50, maxWaitTimeInMs: 50 })
  onTestFinished(() => consumer.disconnect())
  const state = { consumer, partitions: [], isLeader: undefined }
  consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
    Object.assign(state, { partitions: payload.memberAssignment[topic] ?? [], isLeader: payload.isLeader })
  })
  await consumer.connect()
  await consumer.subscribe({ topic })
  await consumer.run({ eachMessage: async () => {} })
  return state
}

test.each(['kafkajs', 'Deimos'])('shares a group with a plain kafkajs member, led by %s', async (leader) => {
  const { newTopic, member } = clientForTest()
  const [topic, groupId] = [await newTopic(4), unique()]
  const early = leader === 'kafkajs' && (await startPlainMember(groupId, topic))
  const ours = keepJoining(member(groupId, [topic]))
  await until(() => Boolean(ours.partitions()))
  const theirs = early || (await startPlainMember(groupId, topic))
  await until(() => ours.partitions()?.length === 2 && theirs.partitions.length === 2)
  expect([...theirs.partitions, ...ours.partitions().map(({ partition }) => partition)].sort()).toEqual([0, 1, 2, 3])
  expect(theirs.isLeader).toBe(leader === 'kafkajs')
  await theirs.consumer.disconnect()
  await until(() => ours.partitions()?.length === 4)
})

test('warns of partitions that a kafkajs leader gives it from a topic that it does not read', async () => {
  const { newTopic, member, warnings } = clientForTest()
  const [topic, groupId] = [await newTopic(2), unique()]
  await startPlainMember(groupId, topic)
  expect((await member(groupId, [unique()]).join()).partitions).toEqual([])
  expect(warnings).toMatchObject([{ groupId, partitions: [{ topic }] }])
})

test.each(['gzip', 'snappy', 'lz4', 'zstd'])(
  "R07: reads a batch that the broker's Java code packed with %s",
  async (codec) => {
    const { newTopic, fetcher } = clientForTest()
    const topic = await newTopic(1, { config: { 'compression.type': codec } })
    const values = Array.from({ length: 400 }, (_, index) => `value ${index} `.repeat(30))
    await writeTopic(
      topic,
      values.map((value) => ({ value, headers: { tag: ['a', 'b'] } })),
    )
    const { messages } = await fetcher().fetch(at(topic, 7), never)
    expect(texts(messages)).toEqual(values.slice(7))
    expect(messages[0].headers).toEqual({ tag: [Buffer.from('a'), Buffer.from('b')] })
  },
)
