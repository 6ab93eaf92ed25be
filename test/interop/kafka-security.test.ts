import { inspect } from 'node:util'
import kafkajs from 'kafkajs'
import { beforeAll, describe, expect, test } from 'vitest'
import { PASSWORD, SESSION_MS, startSecureKafka, tokenFor } from '../kafka/sending/secure-kafka.js'
import {
  clientForTest,
  failure,
  LIBRARIES,
  message,
  readSettled,
  transactional,
  values,
} from '../kafka/sending/support.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { supervisorForFile, unique } from '../support/services.js'
import { createTopic, withAdmin } from '../support/topics.js'
import { until } from '../support/until.js'

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512']
const supervisor = supervisorForFile()
let kafka = {}

beforeAll(async () => {
  kafka = await startSecureKafka(supervisor)
})

const user = (username = 'alice', mechanism = 'plain', password = PASSWORD) => ({ mechanism, username, password })

/** Once a resource has an ACL, those that it does not name are shut out. */
function reserveForAlice(resourceType, resourceName) {
  const acl = {
    resourceType: kafkajs.AclResourceTypes[resourceType],
    resourceName,
    resourcePatternType: kafkajs.ResourcePatternTypes.LITERAL,
    principal: 'User:alice',
    host: '*',
    operation: kafkajs.AclOperationTypes.ALL,
    permissionType: kafkajs.AclPermissionTypes.ALLOW,
  }
  return withAdmin(async (admin) => {
    await admin.createAcls({ acl: [acl] })
    await until(async () => (await admin.describeAcls(acl)).resources.length > 0)
  }, kafka.brokers)
}

describe.each(LIBRARIES)('%s', (client) => {
  const on = (listener, config) =>
    clientForTest({ client, brokers: [kafka.at[listener]], ssl: { ca: kafka.ca }, ...config })

  async function expectDelivery(own) {
    const topic = await createTopic({ partitions: 1, at: kafka.brokers })
    await own.sender().send([message(topic, 'k', 'direct')])
    const sender = await transactional(own)
    await sender.send([message(topic, 'k', 'committed')])
    await sender.commit()
    expect(values(await readSettled(topic, kafka.brokers))).toEqual(['direct', 'committed'])
  }

  async function expectFailure(listener, config, code, hint) {
    const sender = on(listener, config).sender()
    const error = await failure(sender.send([message('t', 'k', 'v')]))
    expect({ code: error.code, message: error.message }).toEqual({ code, message: expect.stringContaining(hint) })
    expect(error.message).toContain(kafka.at[listener])
    return inspect(error, { depth: 20 })
  }

  test('sends over TLS', () => expectDelivery(on('TLS')))

  test('sends over mutual TLS', () =>
    expectDelivery(on('MUTUAL', { ssl: async () => ({ ca: kafka.ca, ...kafka.client }) })))

  test.each(MECHANISMS)('signs in with %s', (mechanism) =>
    expectDelivery(on('SASL', { sasl: user('alice', mechanism) })),
  )

  test('signs in with oauthbearer', () => {
    const sasl = { mechanism: 'oauthbearer', token: async () => tokenFor('alice'), extensions: { cluster: 'one' } }
    return expectDelivery(on('SASL', { sasl }))
  })

  test('refuses a broker whose certificate is not trusted, or is for another name', async () => {
    await expectFailure('TLS', { ssl: true }, 'KAFKA_DENIED', 'kafka.ssl')
    await expectFailure('TLS', { ssl: { ca: kafka.ca, servername: 'other.test' } }, 'KAFKA_DENIED', 'kafka.ssl')
  })

  test('mutual TLS without a certificate, or with an unknown one, is denied', async () => {
    await expectFailure('MUTUAL', {}, 'KAFKA_DENIED', 'kafka.ssl')
    await expectFailure('MUTUAL', { ssl: { ca: kafka.ca, ...kafka.stranger } }, 'KAFKA_DENIED', 'kafka.ssl')
  })

  test.each(MECHANISMS)('a wrong %s password is denied, and is not in the error', async (mechanism) => {
    const sasl = user('alice', mechanism, 'battery-staple')
    expect(await expectFailure('SASL', { sasl }, 'KAFKA_DENIED', 'kafka.sasl')).not.toContain(sasl.password)
  })

  test('an expired token is denied, and is not in the error', async () => {
    const sasl = { mechanism: 'oauthbearer', token: tokenFor('alice', -600_000) }
    expect(await expectFailure('SASL', { sasl }, 'KAFKA_DENIED', 'kafka.sasl')).not.toContain(sasl.token)
  })

  test('a mechanism that the listener lacks is denied', () =>
    expectFailure('BRIEF', { ssl: false, sasl: user('alice', 'scram-sha-512') }, 'KAFKA_DENIED', 'kafka.sasl'))

  test('a listener that wants TLS or SASL, or neither, fails with the options to check', async () => {
    const brief = { deliveryTimeoutMs: 3000 }
    await Promise.all([
      expectFailure('TLS', { ...brief, ssl: false }, 'KAFKA_UNAVAILABLE', 'kafka.ssl'),
      expectFailure('SASL', brief, 'KAFKA_UNAVAILABLE', 'kafka.sasl'),
      expectFailure('BRIEF', brief, 'KAFKA_UNAVAILABLE', 'kafka.ssl'),
      expectFailure('TLS', { sasl: user() }, 'KAFKA_DENIED', 'kafka.sasl'),
    ])
  })

  test('signs in again, with a fresh secret, before a session ends, and repeats no request', async () => {
    const [proxy, topic] = await Promise.all([kafkaProxyForTest([kafka.at.BRIEF]), createTopic({ at: kafka.brokers })])
    let asked = 0
    const password = () => {
      asked++
      return PASSWORD
    }
    const sender = on('BRIEF', { brokers: proxy.brokers, ssl: false, sasl: { ...user(), password } }).sender()
    let sent = 0
    for (const end = Date.now() + SESSION_MS * 1.5; Date.now() < end; sent++) {
      await sender.send([message(topic, 'k', 'v')])
    }
    expect(asked).toBeGreaterThan(1)
    expect(asked).toBeLessThan(10)
    expect(proxy.requests.filter((name) => name === 'Produce')).toHaveLength(sent)
  })

  test('a connection that breaks during the sign-in, or a vault that fails, is an outage', async () => {
    const proxy = await kafkaProxyForTest([kafka.at.BRIEF])
    const secrets = [() => Promise.reject(new Error('The vault is sealed'))]
    const password = () => secrets.shift()?.() ?? PASSWORD
    const own = on('BRIEF', { brokers: proxy.brokers, ssl: false, sasl: { ...user(), password } })
    await Promise.all([proxy.dropReply('SaslAuthenticate'), expectDelivery(own)])
  })

  test('a forbidden transactional id, topic or group gives KAFKA_DENIED', async () => {
    const [transactionalId, groupId] = [unique('tx'), unique('group')]
    const [topic, open] = await Promise.all([1, 2].map(() => createTopic({ at: kafka.brokers })))
    await reserveForAlice('TRANSACTIONAL_ID', transactionalId)
    await reserveForAlice('TOPIC', topic)
    await reserveForAlice('GROUP', groupId)
    const bob = on('SASL', { sasl: user('bob') })
    const denied = (name) => ({ code: 'KAFKA_DENIED', retriable: false, message: expect.stringContaining(name) })
    expect(await failure(transactional(bob, { transactionalId }))).toMatchObject(denied(transactionalId))
    expect(await failure(bob.sender().send([message(topic, 'k', 'v')]))).toMatchObject(denied(topic))
    const offsets = (await transactional(bob)).sendOffsets(groupId, [{ topic: open, partition: 0, offset: 0 }])
    expect(await failure(offsets)).toMatchObject(denied('GROUP_AUTHORIZATION_FAILED'))
    const alice = await transactional(on('SASL', { sasl: user() }), { transactionalId })
    expect(await alice.send([message(topic, 'k', 'v')])).toEqual([])
  })
})
