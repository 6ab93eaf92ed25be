import pino from 'pino'
import { onTestFinished } from 'vitest'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { createCluster } from '../../../src/kafka/kafkajs/cluster.js'
import { createSendingClient } from '../../../src/kafka/sending/sending-client.js'
import { brokers, unique } from '../../support/services.js'
import { readTopic, withAdmin } from '../../support/topics.js'
import { until } from '../../support/until.js'

export const LIBRARIES = ['kafkajs', 'platformatic']
export const silent = pino({ level: 'silent' })

export function clientForTest(config = {}) {
  const client = createSendingClient(kafkaConfig.parse({ brokers, ...config }), silent)
  onTestFinished(() => client.close())
  return client
}

export const transactional = (client, options = {}) =>
  client.transactionalSender({ transactionalId: unique('tx'), transactionTimeoutMs: 60_000, ...options })

/** Waits until no transaction is open on the topic: the broker acknowledges a commit before it marks the partitions. */
export async function readSettled(topic, at = brokers) {
  const cluster = await createCluster(kafkaConfig.parse({ brokers: at }), silent)
  cluster.isolationLevel = 0
  await cluster.connect()
  await until(async () => {
    // The admin's offsets stop at an open transaction, and the cluster's do not.
    const ends = await withAdmin((admin) => admin.fetchTopicOffsets(topic), at)
    await cluster.addTargetTopic(topic)
    const [{ partitions }] = await cluster.fetchTopicsOffset([{ topic, partitions: ends, fromBeginning: false }])
    return ends.every((end) => partitions.find((each) => each.partition === end.partition).offset === end.high)
  }).finally(() => cluster.disconnect())
  return await readTopic(topic, at)
}

export const message = (topic, key, value, more = {}) => ({
  topic,
  key: key === null ? null : Buffer.from(key),
  value: value === null ? null : Buffer.from(value),
  ...more,
})

export const range = (length) => Array.from({ length }, (_, index) => index)
export const values = (messages) => messages.map(({ value }) => value?.toString() ?? null)
export const codes = (refusals) => refusals.map(({ index, error }) => [index, error.code])

/** The error of a promise that must reject. */
export const failure = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, and got ${JSON.stringify(value)}`)),
    (error) => error,
  )
