import { expect, test } from 'vitest'
import { startKafka } from '../../scripts/services/kafka.js'
import {
  clientForTest,
  LIBRARIES,
  message,
  range,
  readSettled,
  transactional,
  values,
} from '../kafka/sending/support.js'
import { supervisorForTest } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { until } from '../support/until.js'

test('each message arrives once and in order while each of three brokers is killed in turn', async () => {
  const { brokers, processes } = await startKafka(supervisorForTest(), { nodes: 3 })
  const keys = range(12).map(String)
  const writers = []
  for (const client of LIBRARIES) {
    const own = clientForTest({ client, brokers, deliveryTimeoutMs: 120_000 })
    for (const sender of [own.sender(), await transactional(own, { transactionTimeoutMs: 300_000 })]) {
      writers.push({ sender, topic: await createTopic({ at: brokers }), rounds: 0 })
    }
  }
  let writing = true
  const written = Promise.all(
    writers.map(async (writer) => {
      for (; writing; writer.rounds++) {
        await writer.sender.send(keys.map((key) => message(writer.topic, key, `${writer.rounds}`)))
        await writer.sender.commit?.()
      }
    }),
  )
  const progress = () => {
    const goals = writers.map(({ rounds }) => rounds + 5)
    return Promise.race([written, until(() => writers.every(({ rounds }, at) => rounds >= goals[at]), 120_000)])
  }
  for (const broker of processes) {
    await progress()
    await broker.kill('SIGKILL')
    await progress()
    await Promise.race([written, broker.start()])
  }
  writing = false
  await written
  for (const { topic, rounds } of writers) {
    const read = await readSettled(topic, brokers)
    for (const key of keys) {
      expect(values(read.filter((each) => `${each.key}` === key))).toEqual(range(rounds).map(String))
    }
  }
}, 480_000)
