import { expect, onTestFinished } from 'vitest'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { createKafkaClient } from '../../../src/kafka/create-client.js'
import { brokers, unique } from '../../support/services.js'

export const FETCHING = {
  isolation: 'read_committed',
  minBytes: 1,
  maxBytes: 10_000_000,
  maxBytesPerPartition: 1_000_000,
  // Longer than any test, so that a partition that waits for a long poll fails it.
  maxWaitMs: 600_000,
}

export const GROUPING = {
  refreshEveryMs: 50,
  sessionTimeoutMs: 30_000,
  heartbeatEveryMs: 25,
  rebalanceTimeoutMs: 30_000,
  strategy: 'round-robin',
}

export const never = new AbortController().signal

/** A client that closes with the test, and short ways to use it. */
export function clientForTest(config = {}) {
  const warnings = []
  const logger = { debug() {}, info() {}, warn: (fields, message) => warnings.push({ ...fields, message }), error() {} }
  const client = createKafkaClient(kafkaConfig.parse({ brokers, ...config }), logger)
  onTestFinished(() => client.close())
  const sender = client.sender()
  return {
    client,
    warnings,
    admin: client.admin,
    async newTopic(partitions = 1, more = {}) {
      const wanted = { topic: unique(), partitions, ...more }
      await client.admin.createTopic(wanted)
      return wanted.topic
    },
    async send(topic, values, more = {}) {
      const [refusal] = await sender.send(values.map((value) => message(topic, value, more)))
      if (refusal) throw refusal.error
    },
    fetcher: (options = {}) => client.fetcher({ ...FETCHING, ...options }),
    member: (groupId, topics, options = {}) => client.groupMember({ ...GROUPING, groupId, topics, ...options }),
    transactor: () => client.transactionalSender({ transactionalId: unique(), transactionTimeoutMs: 60_000 }),
  }
}

export const message = (topic, value, more = {}) => ({
  topic,
  partition: 0,
  key: null,
  value: value === null ? null : Buffer.from(value),
  ...more,
})

export const at = (topic, offset = 0, partition = 0) => ({ topic, partition, offset })
export const texts = (messages) => messages.map(({ value }) => String(value))
export const failure = (code, text = '') => ({ name: 'DeimosError', code, message: expect.stringContaining(text) })

/** Fetches until the position reaches `end`. */
export async function readUpTo(fetcher, from, end) {
  const messages = []
  for (let { offset } = from; offset < end; ) {
    const fetched = await fetcher.fetch({ ...from, offset }, never)
    for (const each of fetched.messages) messages.push(each)
    offset = fetched.nextOffset
  }
  return messages
}

export const ended = ({ signal }) =>
  new Promise((resolve) =>
    signal.aborted ? resolve(signal.reason) : signal.addEventListener('abort', () => resolve(signal.reason)),
  )

/** Joins again after each rebalance, as a consumer does. */
export function keepJoining(member) {
  const state = {
    member,
    generation: undefined,
    error: undefined,
    partitions: () => (state.generation?.signal.aborted === false ? state.generation.partitions : undefined),
  }
  const loop = async () => {
    for (;;) {
      state.generation = await member.join()
      await ended(state.generation)
    }
  }
  loop().catch((error) => {
    state.error = error
  })
  return state
}
