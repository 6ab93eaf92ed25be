import { expect, test } from 'vitest'
import { startKafka } from '../../scripts/services/kafka.js'
import { at, clientForTest, ended, never, texts } from '../kafka/reading/clients.js'
import { supervisorForFile, unique } from '../support/services.js'
import { until } from '../support/until.js'

const cluster = await startKafka(supervisorForFile(), { nodes: 3 })

/** As a consumer does: only a retriable error is tried again. */
async function patiently(call) {
  for (;;) {
    try {
      return await call()
    } catch (error) {
      if (!error.retriable) throw error
    }
  }
}

test('a member and a fetcher carry on while each broker is killed in turn, and then all at once', {
  timeout: 400_000,
}, async () => {
  const { admin, newTopic, send, fetcher, member } = clientForTest({
    brokers: cluster.brokers,
    deliveryTimeoutMs: 120_000,
  })
  const [topic, groupId] = [await newTopic(3), unique()]
  const reader = fetcher({ maxWaitMs: 2000 })
  const joiner = member(groupId, [topic], { heartbeatEveryMs: 500, refreshEveryMs: 1000, sessionTimeoutMs: 60_000 })
  let generation = await patiently(() => joiner.join())
  let offset = 0

  const roundAfter = async (fault) => {
    const all = [0, 1, 2]
    const reads = Promise.all(
      all.map((partition) => patiently(() => reader.fetch(at(topic, offset, partition), never))),
    )
    await fault()
    await Promise.all(all.map((partition) => send(topic, [`${partition}:${offset}`], { partition })))
    expect((await reads).flatMap(({ messages }) => texts(messages))).toEqual(all.map((each) => `${each}:${offset}`))
    offset++
    const offsets = all.map((partition) => at(topic, offset, partition))
    await patiently(async () => {
      if (generation.signal.aborted) generation = await joiner.join()
      await generation.commit(offsets)
    })
    expect(await patiently(() => admin.groupOffsets(groupId))).toEqual(offsets)
    await until(async () => void expect(await admin.listOffsets(topic, 'end')).toEqual(offsets))
  }

  await roundAfter(async () => {})
  for (const broker of cluster.processes) {
    await roundAfter(() => broker.kill('SIGKILL'))
    await roundAfter(async () => {
      await broker.start()
      await until(async () => (await admin.describeCluster()).brokers.length === 3)
    })
  }
  await roundAfter(async () => {
    await Promise.all(cluster.processes.map((broker) => broker.kill('SIGKILL')))
    await Promise.all(cluster.processes.map((broker) => broker.start()))
  })

  // The heartbeats have found the coordinator again, too.
  member(groupId, [topic])
    .join()
    .catch(() => {})
  await ended(generation)
  expect(generation.lost).toBe(false)
})
