import { beforeAll, expect, test } from 'vitest'
import { clientForTest, keepJoining } from '../kafka/reading/clients.js'
import { confluentPython, runPython } from '../support/python.js'
import { brokers, unique } from '../support/services.js'
import { until } from '../support/until.js'

beforeAll(confluentPython)

// Holds its half of the topic until a message tells it to go, and then prints that half.
const MEMBER = `
import json, sys
from confluent_kafka import Consumer
job = json.load(sys.stdin)
consumer = Consumer({'bootstrap.servers': job['broker'], 'group.id': job['groupId'], 'heartbeat.interval.ms': 100,
                     'partition.assignment.strategy': job['name'], 'auto.offset.reset': 'earliest'})
consumer.subscribe([job['topic']])
consumer.poll(60)
print(json.dumps([each.partition for each in consumer.assignment()]))
consumer.close()
`

test.each([
  ['round-robin', 'roundrobin', 'Deimos'],
  ['range', 'range', 'librdkafka'],
])('shares a group with librdkafka by %s (%s), led by %s', async (strategy, name, leader) => {
  const { admin, newTopic, send, member } = clientForTest()
  const [topic, groupId] = [await newTopic(4), unique()]
  const startOurs = () => keepJoining(member(groupId, [topic], { strategy }))
  const early = leader === 'Deimos' && startOurs()
  const theirs = runPython(MEMBER, { broker: brokers[0], groupId, topic, name })
  await until(async () => (await admin.groupMembers(groupId)).some(({ partitions }) => partitions.length > 0))
  const ours = early || startOurs()
  await until(() => ours.partitions()?.length === 2)
  const own = ours.partitions().map(({ partition }) => partition)
  await Promise.all([0, 1, 2, 3].map((partition) => send(topic, ['go'], { partition })))
  expect([...own, ...(await theirs)].sort()).toEqual([0, 1, 2, 3])
  await until(() => ours.partitions()?.length === 4)
})
