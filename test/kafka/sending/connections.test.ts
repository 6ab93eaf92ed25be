import { once } from 'node:events'
import { createServer } from 'node:http'
import { describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../../scripts/services/server-process.js'
import { startScript } from '../../support/child.js'
import { kafkaProxyForTest } from '../../support/proxy.js'
import { brokers, unique } from '../../support/services.js'
import { createTopic } from '../../support/topics.js'
import { clientForTest, failure, LIBRARIES, message, range, readSettled, transactional, values } from './support.js'

const runIdle = (config, options?) =>
  startScript('test/kafka/sending/send-and-idle.ts', [JSON.stringify({ brokers, ...config }), unique()], options).exited

describe.each(LIBRARIES)('%s', (client) => {
  test('1,000 concurrent sends share one request', async () => {
    const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 6 })])
    const sender = clientForTest({ client, brokers: proxy.brokers }).sender()
    await Promise.all(range(1000).map((n) => sender.send([message(topic, `${n}`, 'v')])))
    expect(proxy.requests.filter((name) => name === 'Produce')).toHaveLength(1)
    expect(await readSettled(topic)).toHaveLength(1000)
  })

  test('goes on to the next of kafka.brokers when one is down', async () => {
    const topic = await createTopic()
    const dead = `127.0.0.1:${await freePort()}`
    const sender = clientForTest({ client, brokers: async () => [dead, ...brokers] }).sender()
    await sender.send([message(topic, 'k', 'v')])
    expect(values(await readSettled(topic))).toEqual(['v'])
  })

  test('names the address when nothing listens there, or something that is not Kafka', async () => {
    const web = createServer().listen(0, '127.0.0.1')
    onTestFinished(() => void web.close())
    await once(web, 'listening')
    const checks = [await freePort(), web.address().port].map(async (port) => {
      const own = clientForTest({ client, brokers: [`127.0.0.1:${port}`], deliveryTimeoutMs: 300 })
      const errors = [failure(own.sender().send([message('t', 'k', 'v')])), failure(transactional(own))]
      for (const error of await Promise.all(errors)) {
        expect(error).toMatchObject({
          code: 'KAFKA_UNAVAILABLE',
          message: expect.stringContaining(`127.0.0.1:${port}`),
        })
      }
    })
    await Promise.all(checks)
  })

  test('R11: an idle client sets no timer, prints no warning, and lets the process exit unclosed', async () => {
    expect(await runIdle({ client })).toMatchObject({ code: 0, stdout: 'timers while idle: 0\n', stderr: '' })
  })
})

test('1,000 transactional senders share 8 connections', async () => {
  const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic()])
  const client = clientForTest({ brokers: proxy.brokers, deliveryTimeoutMs: 80_000 })
  const transactions = range(1000).map(async (n) => {
    const sender = await transactional(client)
    await sender.send([message(topic, `${n}`, 'v')])
    await sender.commit()
  })
  await Promise.all(transactions)
  expect(proxy.accepted).toBeLessThanOrEqual(8)
  expect(await readSettled(topic)).toHaveLength(1000)
})

test('without @platformatic/kafka, choosing it gives DEPENDENCY_MISSING and the command that installs it', async () => {
  const asModule = (source) => `data:text/javascript,${encodeURIComponent(source)}`
  const hide = asModule(`export const resolve = (name, context, next) =>
    next(name === '@platformatic/kafka' ? '@platformatic/kafka-not-installed' : name, context)`)
  const nodeArgs = ['--import', asModule(`import { register } from 'node:module'; register(${JSON.stringify(hide)})`)]
  const [chosen, other] = await Promise.all(LIBRARIES.toReversed().map((client) => runIdle({ client }, { nodeArgs })))
  expect(chosen.stderr).toContain('DEPENDENCY_MISSING')
  expect(chosen.stderr).toContain('npm install @platformatic/kafka')
  expect(other.code).toBe(0)
})
