import { isDeepStrictEqual } from 'node:util'
import pino from 'pino'
import { onTestFinished } from 'vitest'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { createKafkaClient } from '../../../src/kafka/create-client.js'
import { createSendingClient } from '../../../src/kafka/sending/sending-client.js'
import { brokers, unique } from '../../support/services.js'
import { readTopic } from '../../support/topics.js'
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
  const client = createKafkaClient(kafkaConfig.parse({ brokers: at }), silent)
  const ends = (kind) => client.admin.listOffsets(topic, kind)
  await until(async () => isDeepStrictEqual(await ends('end-uncommitted'), await ends('end'))).finally(() =>
    client.close(),
  )
  // On a new broker the reader can come before its coordinator has loaded.
  return await until(() => readTopic(topic, at))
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
