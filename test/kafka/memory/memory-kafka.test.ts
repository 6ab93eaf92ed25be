import { expect, test } from 'vitest'
import { MemoryKafka } from '../../../src/kafka/memory/memory-kafka.js'
import { at, clientForTest, failure, message, never, texts } from '../reading/clients.js'

test('lists committed messages in the order sent, and keeps them past a close', async () => {
  const { client, send, transactor } = clientForTest({ client: 'memory' })
  const sender = await transactor()
  await send('b', ['plain'])
  await sender.send([message('a', 'aborted')])
  await sender.abort()
  await sender.send([message('a', 'committed')])
  await sender.commit()
  await sender.send([message('a', 'open')])
  expect(texts(client.messages())).toEqual(['plain', 'committed'])
  await client.close()
  expect(client.messages('a')).toMatchObject([{ topic: 'a', partition: 0, offset: 2 }])
  await client.sender().send([message('b', 'later')])
  expect(texts(new MemoryKafka(undefined, client.broker).messages('b'))).toEqual(['plain', 'later'])
})

test('lets neither a writer nor a reader change what is stored', async () => {
  const { client, fetcher } = clientForTest({ client: 'memory' })
  const sent = message('t', 'abc')
  await client.sender().send([sent])
  for (const each of [sent, ...client.messages(), ...(await fetcher().fetch(at('t'), never)).messages])
    each.value.fill(0)
  expect(texts((await fetcher().fetch(at('t'), never)).messages)).toEqual(['abc'])
})

test('forgets topics, messages and offsets on reset, and voids what running members hold', async () => {
  const { client, admin, send, member, fetcher } = clientForTest({ client: 'memory' })
  await send('t', ['old'])
  const joiner = member('g', ['t'])
  const generation = await joiner.join()
  await generation.commit([at('t', 1)])
  const waiting = expect(fetcher().fetch(at('t', 1), never)).rejects.toMatchObject(failure('TOPIC_NOT_FOUND'))
  client.reset()
  await waiting
  expect([client.messages(), await admin.listTopics(), await admin.groupOffsets('g')]).toEqual([[], [], []])
  await send('t', ['new'])
  await expect(generation.commit([at('t', 1)])).rejects.toMatchObject(failure('GROUP_REBALANCED'))
  expect((await joiner.join()).partitions).toEqual([{ topic: 't', partition: 0 }])
})
