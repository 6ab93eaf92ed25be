import { readdirSync, readFileSync } from 'node:fs'
import kafkajs from 'kafkajs'
import { expect, test } from 'vitest'
import { audit, violations } from '../../scripts/soak/checker/audit.js'
import { tablesFor } from '../../scripts/soak/streams.js'
import { brokers, databaseForTest, unique } from '../support/services.js'
import { createTopic, plainKafka, writeTopic } from '../support/topics.js'

const tokens = (text) => text.split(' ')
const message = (token) => ({ key: token[0], value: JSON.stringify({ token }) })
const printed = (findings) => findings.map(({ kind, token }) => `${kind} ${token}`).sort()

async function subjectWith(committed) {
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
  const streams = [{ topic, source: 'publish' }]
  await database.rows(tablesFor(streams))
  for (const token of tokens(committed).reverse()) {
    await database.rows('INSERT INTO ledger VALUES ($1, $2, $3, $4, false)', [topic, token[0], token[1], token])
  }
  return { database, topic, subject: { databaseUrl: database.url, brokers, streams } }
}

test('finds all five faults when they are planted in a real topic', async () => {
  const { topic, subject } = await subjectWith('a1 a2 b1 c1 c2 d1 d2 e1 f1')
  const tombstone = { key: 'f', value: null, headers: { token: 'f1' } }
  await writeTopic(topic, [...tokens('a2 b1 b2 c2 c1 d1 d2 d1 e1 e1').map(message), tombstone])

  const [strict] = await audit({ ...subject, delivery: 'exactly-once' })
  const always = ['lost a1', 'phantom b2', 'reordered c1', 'stale d1']
  expect(printed(violations(strict))).toEqual(['duplicated d1', 'duplicated e1', ...always])
  const [lenient] = await audit({ ...subject, delivery: 'at-least-once' })
  expect(printed(violations(lenient))).toEqual(always)
})

test('passes over an aborted batch, and finds the faults planted in what consumers handled', async () => {
  const { database, topic, subject } = await subjectWith('a1 a2 b1')
  await writeTopic(topic, tokens('a1 a2 b1').map(message))
  const createPartitioner = kafkajs.Partitioners.DefaultPartitioner
  const producer = plainKafka().producer({ transactionalId: unique(), createPartitioner })
  await producer.connect()
  const transaction = await producer.transaction()
  await transaction.send({ topic, messages: [message('b2')] })
  await transaction.abort().finally(() => producer.disconnect())
  const handled = { plain: '1:a2 0:a1 0:a1 3:b2', checkpointed: '0:a1 1:a2 2:b1 0:a1' }
  for (const [group, entries] of Object.entries(handled)) {
    for (const [offset, token] of tokens(entries).map((entry) => entry.split(':'))) {
      const values = [group, topic, offset, token[0], token]
      await database.rows('INSERT INTO handled VALUES (DEFAULT, $1, $2, 0, $3, $4, $5)', values)
    }
  }

  const comparisons = await audit({ ...subject, delivery: 'exactly-once' })
  expect(comparisons.map((each) => printed(violations(each)))).toEqual([
    [],
    ['lost 0@2 b1', 'phantom 0@3 b2', 'reordered 0@0 a1'],
    ['duplicated 0@0 a1', 'stale 0@0 a1'],
  ])
})

test('the checker imports nothing of the product', () => {
  const folder = new URL('../../scripts/soak/checker/', import.meta.url)
  const sources = [...readdirSync(folder), '../streams.ts'].map((name) => readFileSync(new URL(name, folder), 'utf8'))
  const imported = sources.flatMap((source) => [...source.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, to]) => to))
  const outside = new Set(imported.filter((name) => !/^(node:|\.\/)/.test(name)))
  expect([...outside].sort()).toEqual(['../streams.js', 'kafkajs', 'pg'])
})
