// With "idle", makes an admin call, counts the timers set while idle, and ends without closing.
// With "close", closes the client in the middle of a long poll, a generation and a waiting join.
import { createHook } from 'node:async_hooks'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import pino from 'pino'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { createKafkaClient } from '../../../src/kafka/create-client.js'

const [mode, broker, topic] = process.argv.slice(2)
const client = createKafkaClient(kafkaConfig.parse({ brokers: [broker] }), pino({ level: 'silent' }))
await client.admin.createTopic({ topic, partitions: 20 })

if (mode === 'idle') {
  let timers = 0
  const idle = setTimeout(100)
  const hook = createHook({
    init(_id, type) {
      if (type === 'Timeout' || type === 'Immediate') timers++
    },
  }).enable()
  await idle
  hook.disable()
  console.log(`timers while idle: ${timers}`)
} else {
  const long = { sessionTimeoutMs: 600_000, rebalanceTimeoutMs: 600_000, refreshEveryMs: 600_000 }
  const options = { groupId: topic, topics: [topic], strategy: 'range', heartbeatEveryMs: 20, ...long }
  const { partitions, signal } = await client.groupMember(options).join()
  const sizes = { minBytes: 1, maxBytes: 1000, maxBytesPerPartition: 1000 }
  const fetcher = client.fetcher({ isolation: 'read_committed', maxWaitMs: 600_000, ...sizes })
  const shared = new AbortController().signal
  const fetches = partitions.map((each) => fetcher.fetch({ ...each, offset: 0 }, shared))
  const outcomes = Promise.allSettled([...fetches, client.groupMember(options).join()])
  await once(signal, 'abort')
  await client.close()
  console.log([...new Set((await outcomes).map(({ reason }) => reason?.code))].join())
}
