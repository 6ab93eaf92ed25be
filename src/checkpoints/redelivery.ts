import { suggest } from '../config/parse-options.js'
import { deliverDirectly } from '../consumers/deliver-directly.js'
import { decodeHeaders } from '../consumers/message-decoder.js'
import type { TopicConsumer } from '../consumers/topic-consumer.js'
import { DeimosError } from '../errors.js'
import type { Executor } from '../executor/executor.js'
import type { Runtime } from '../runtime.js'
import type { KeptMessage } from './checkpoint-store.js'
import { rawOf, type StoredMessage } from './sql/stored-message.js'

export interface CheckpointContext {
  runtime: Runtime
  consumers: { all: readonly TopicConsumer[] }
  executor: Executor
}

export function consumerNamed({ consumers }: CheckpointContext, name: string): TopicConsumer {
  const consumer = consumers.all.find((each) => each.name === name)
  if (consumer) return consumer
  const known = consumers.all.map((each) => each.name)
  throw new DeimosError('NOT_FOUND', `The config has no consumer "${name}" (${suggest(name, known)}).`)
}

/** Runs the work between the hooks of those consumers that this process does not run. */
export async function withConsumers<T>(
  context: CheckpointContext,
  names: string[],
  work: () => Promise<T>,
): Promise<T> {
  const running = context.executor.workers.flatMap(
    ({ worker }) => (worker as { consumers?: readonly TopicConsumer[] }).consumers ?? [],
  )
  const idle = [...new Set(names)].map((name) => consumerNamed(context, name)).filter((each) => !running.includes(each))
  const started: TopicConsumer[] = []
  try {
    for (const consumer of idle) {
      await consumer.handler.start?.()
      started.push(consumer)
    }
    return await work()
  } finally {
    for (const { handler } of started) await handler.stop?.()
  }
}

export function redeliver(context: CheckpointContext, stored: StoredMessage, metadata: object = {}): Promise<void> {
  const { consumer, topic, partition } = stored
  const given = { ...metadata, topic, partition, replayed: true }
  return deliverDirectly(consumerNamed(context, consumer), [rawOf(stored)], given)
}

/** For people: a message that does not decode is shown as bytes. */
export async function decoded<Row extends StoredMessage>(
  { consumers }: CheckpointContext,
  row: Row,
): Promise<Omit<Row, keyof StoredMessage> & KeptMessage> {
  const { value, ...rest } = row
  const raw = rawOf(row)
  const consumer = consumers.all.find(({ name }) => name === row.consumer)
  const { messages = [], error } = (await consumer?.decoder.decode(row.topic, [raw])) ?? {}
  const decodeError = error?.message ?? `The config has no consumer "${row.consumer}".`
  const message = messages[0] ?? { key: raw.key, payload: value, headers: decodeHeaders(raw.headers), decodeError }
  return { ...rest, ...message } as Omit<Row, keyof StoredMessage> & KeptMessage
}
