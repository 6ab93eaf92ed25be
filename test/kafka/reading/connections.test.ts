import { describe, expect, test } from 'vitest'
import { freePort } from '../../../scripts/services/server-process.js'
import { startScript } from '../../support/child.js'
import { kafkaProxyForTest } from '../../support/proxy.js'
import { brokers, unique } from '../../support/services.js'
import { until } from '../../support/until.js'
import { at, clientForTest, ended, failure, never, texts } from './clients.js'

const run = (mode) => startScript('test/kafka/reading/read-and-end.ts', [mode, brokers[0], unique()]).exited

async function throughProxy(config = {}) {
  const proxy = await kafkaProxyForTest()
  const count = (name) => proxy.requests.filter((each) => each === name).length
  return { proxy, count, direct: clientForTest(), ...clientForTest({ brokers: proxy.brokers, ...config }) }
}

describe('the process', () => {
  test('R11: an idle admin sets no timer, gives no warning and lets it end', async () => {
    expect(await run('idle')).toMatchObject({ code: 0, stdout: 'timers while idle: 0\n', stderr: '' })
  })

  test('ends once the client is closed, whatever was waiting', async () => {
    expect(await run('close')).toMatchObject({ code: 0, stdout: 'STOPPED\n', stderr: '' })
  })
})

describe('a broker out of reach', () => {
  test('is named by the admin, a fetch and a join', async () => {
    const dead = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`]
    const { admin, fetcher, member } = clientForTest({ brokers: dead })
    const calls = [admin.describeCluster(), fetcher().fetch(at('t'), never), member('g', ['t']).join()]
    for (const { reason } of await Promise.allSettled(calls)) {
      for (const address of dead) expect(reason).toMatchObject(failure('KAFKA_UNAVAILABLE', address))
    }
  })

  test('is passed over for the next, also when it accepts and stays silent', async () => {
    const silent = await kafkaProxyForTest()
    silent.freeze()
    const seeds = [`127.0.0.1:${await freePort()}`, ...silent.brokers, ...brokers]
    const { admin } = clientForTest({ brokers: seeds, connectTimeoutMs: 500, requestTimeoutMs: 600_000 })
    expect((await admin.describeCluster()).brokers).toEqual(brokers)
  })

  test('fails a fetch and a commit, which work again once it is back', async () => {
    const { proxy, direct, fetcher, member } = await throughProxy()
    const topic = await direct.newTopic()
    const reader = fetcher()
    const generation = await member(unique(), [topic]).join()
    proxy.down()
    const calls = await Promise.allSettled([reader.fetch(at(topic), never), generation.commit([at(topic, 1)])])
    for (const { reason } of calls) expect(reason).toMatchObject(failure('KAFKA_UNAVAILABLE', proxy.brokers[0]))
    proxy.up()
    await direct.send(topic, ['a'])
    expect(texts((await reader.fetch(at(topic), never)).messages)).toEqual(['a'])
    await generation.commit([at(topic, 1)])
    expect(generation.signal.aborted).toBe(false)
  })

  test('R03: costs the session, with a warning; joins fail aloud until the coordinator is back', async () => {
    const { proxy, direct, member, warnings } = await throughProxy()
    const topic = await direct.newTopic()
    const joiner = member(unique(), [topic], { sessionTimeoutMs: 1000 })
    const generation = await joiner.join()
    proxy.down()
    await ended(generation)
    expect(generation.lost).toBe(true)
    expect(warnings).toMatchObject([{ err: failure('KAFKA_UNAVAILABLE', proxy.brokers[0]) }])
    await expect(joiner.join()).rejects.toMatchObject({ ...failure('KAFKA_UNAVAILABLE'), retriable: true })
    proxy.up()
    expect((await joiner.join()).partitions).toHaveLength(1)
  })

  test('does not hold up a close, which leaves no connection', async () => {
    const { proxy, direct, client, member, fetcher } = await throughProxy({ requestTimeoutMs: 600_000 })
    const topic = await direct.newTopic()
    await member(unique(), [topic]).join()
    proxy.freeze()
    const fetching = expect(fetcher().fetch(at(topic), never)).rejects.toMatchObject(failure('STOPPED'))
    await client.close()
    await fetching
    await until(() => proxy.connections === 0)
    await expect(client.admin.listTopics()).rejects.toMatchObject(failure('STOPPED'))
  })
})

describe('fetches', () => {
  test('of many partitions share a request, and go on over a broken connection', async () => {
    const { proxy, count, direct, fetcher } = await throughProxy()
    const topic = await direct.newTopic(12)
    const reader = fetcher()
    const calls = Array.from({ length: 12 }, (_, partition) => reader.fetch(at(topic, 0, partition), never))
    await until(() => count('Fetch') > 0)
    await direct.admin.listTopics()
    expect([count('Metadata'), count('Fetch')]).toEqual([1, 1])
    proxy.cut()
    await Promise.all(calls.map((_, partition) => direct.send(topic, [`${partition}`], { partition })))
    expect((await Promise.all(calls)).flatMap(({ messages }) => texts(messages))).toEqual(Object.keys(calls))
  })

  test('that miss the long poll get new data, and a backlog waits for no poll at all', async () => {
    const { proxy, count, direct, fetcher } = await throughProxy()
    const topic = await direct.newTopic(3)
    const reader = fetcher()
    reader.fetch(at(topic, 0, 0), never).catch(() => {})
    await until(() => count('Fetch') === 1)
    const late = reader.fetch(at(topic, 0, 1), never)
    await until(() => count('Fetch') > 3)
    const shortPoll = await proxy.holdRequest('Fetch')
    await direct.send(topic, ['backlog'], { partition: 2 })
    expect(texts((await reader.fetch(at(topic, 0, 2), never)).messages)).toEqual(['backlog'])
    shortPoll.release()
    await direct.send(topic, ['new'], { partition: 1 })
    expect(texts((await late).messages)).toEqual(['new'])
  })

  test('of idle partitions come together in one long poll again', async () => {
    const { proxy, count, direct, fetcher } = await throughProxy()
    const topic = await direct.newTopic(2)
    const reader = fetcher({ maxWaitMs: 200 })
    reader.fetch(at(topic, 0, 0), never).catch(() => {})
    await until(() => count('Fetch') > 0)
    reader.fetch(at(topic, 0, 1), never).catch(() => {})
    // The header with the client id "deimos", and the replica id, come before the wait.
    const waitOf = (bytes) => bytes.readInt32BE(24)
    const partitionsOf = (bytes) => bytes.readInt32BE(bytes.indexOf(topic) + topic.length)
    const both = await proxy.holdRequest(({ name, bytes }) => name === 'Fetch' && partitionsOf(bytes) === 2)
    both.release()
    const next = await proxy.holdRequest(({ name, bytes }) => name === 'Fetch' && waitOf(bytes) === 200)
    const before = count('Fetch')
    await direct.newTopic()
    expect([partitionsOf(next.bytes), count('Fetch')]).toEqual([2, before])
  })
})

describe('a member', () => {
  test('R01: keeps its seat past the session timeout, while a fetch and a commit hang', async () => {
    const { proxy, count, direct, member, fetcher } = await throughProxy()
    const [topic, groupId] = [await direct.newTopic(), unique()]
    const generation = await member(groupId, [topic], { sessionTimeoutMs: 1500, heartbeatEveryMs: 100 }).join()
    fetcher()
      .fetch(at(topic), never)
      .catch(() => {})
    const holding = proxy.holdRequest('OffsetCommit')
    const committing = generation.commit([at(topic, 4)])
    const held = await holding
    await until(() => count('Heartbeat') > 20)
    held.release()
    await committing
    expect(generation.signal.aborted).toBe(false)
    expect(await direct.admin.groupOffsets(groupId)).toEqual([at(topic, 4)])
  })

  test('keeps commits in order when one has to be sent again', async () => {
    const { proxy, direct, member } = await throughProxy()
    const [topic, groupId] = [await direct.newTopic(), unique()]
    const generation = await member(groupId, [topic]).join()
    const commits = () => [generation.commit([at(topic, 1)]), generation.commit([at(topic, 2)])]
    await Promise.all([proxy.dropReply('OffsetCommit'), ...commits()])
    expect(await direct.admin.groupOffsets(groupId)).toEqual([at(topic, 2)])
  })

  test.each(['FindCoordinator', 'JoinGroup', 'SyncGroup'])('joins though the reply to %s is lost', async (name) => {
    const { proxy, direct, member } = await throughProxy()
    const joiner = member(unique(), [await direct.newTopic()], { sessionTimeoutMs: 1000 })
    const [, generation] = await Promise.all([proxy.dropReply(name), joiner.join()])
    expect(generation.partitions).toHaveLength(1)
  })

  test('is told which setting to change when the broker refuses its session timeout', async () => {
    const joining = clientForTest().member(unique(), ['t'], { sessionTimeoutMs: 100 }).join()
    await expect(joining).rejects.toMatchObject(failure('CONFIG_INVALID', 'group.min.session.timeout.ms'))
  })
})
