import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { at, clientForTest, failure, never, texts } from '../kafka/reading/clients.js'
import { PASSWORD, SESSION_MS, startSecureKafka } from '../kafka/sending/secure-kafka.js'
import { supervisorForFile, unique } from '../support/services.js'
import { withAdmin } from '../support/topics.js'

const kafka = await startSecureKafka(supervisorForFile())

const signedIn = (mechanism, password = PASSWORD, username = 'alice') => ({ sasl: { mechanism, username, password } })
const overTls = (config) => clientForTest({ brokers: [kafka.at.SASL], ssl: { ca: kafka.ca }, ...config })

async function readOne({ newTopic, send, member, fetcher }, meanwhile) {
  const topic = await newTopic()
  const generation = await member(unique(), [topic]).join()
  const fetching = fetcher({ maxWaitMs: 500 }).fetch(at(topic), never)
  await meanwhile?.()
  await send(topic, ['a'])
  const { messages } = await fetching
  await generation.commit([at(topic, 1)])
  return [texts(messages), generation.signal.aborted]
}

test('reads over TLS with SCRAM', async () => {
  expect(await readOne(overTls(signedIn('scram-sha-512')))).toEqual([['a'], false])
})

test('keeps fetching, and keeps its seat, when a sign-in runs out', async () => {
  const client = clientForTest({ brokers: [kafka.at.BRIEF], ...signedIn('plain') })
  expect(await readOne(client, () => setTimeout(SESSION_MS * 2))).toEqual([['a'], false])
})

test('a wrong password is KAFKA_DENIED, and names the broker', async () => {
  const { admin, member, fetcher } = overTls(signedIn('plain', 'wrong'))
  const calls = [admin.listTopics(), member('g', ['t']).join(), fetcher().fetch(at('t'), never)]
  for (const { reason } of await Promise.allSettled(calls))
    expect(reason).toMatchObject(failure('KAFKA_DENIED', kafka.at.SASL))
})

test('a topic or group that the ACLs forbid is KAFKA_DENIED', async () => {
  const [alice, bob] = [overTls(signedIn('plain')), overTls(signedIn('plain', PASSWORD, 'bob'))]
  const name = await alice.newTopic()
  const [TOPIC, GROUP, LITERAL, ALL, ALLOW] = [2, 3, 3, 2, 3]
  const rule = { resourceName: name, resourcePatternType: LITERAL, principal: 'User:alice', host: '*' }
  const acl = [TOPIC, GROUP].map((resourceType) => ({ ...rule, resourceType, operation: ALL, permissionType: ALLOW }))
  await withAdmin((admin) => admin.createAcls({ acl }), kafka.brokers)
  await expect
    .poll(() => bob.admin.groupOffsets(name).catch(({ code }) => code), { timeout: 30_000 })
    .toBe('KAFKA_DENIED')
  const denied = failure('KAFKA_DENIED', 'ACLs')
  await expect(bob.fetcher().fetch(at(name), never)).rejects.toMatchObject(denied)
  await expect(bob.member(name, ['other']).join()).rejects.toMatchObject(denied)
  await expect(bob.member(unique(), [name]).join()).rejects.toMatchObject(denied)
})
