import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'

export const quickRetry = { minMs: 1, maxMs: 5 }
export const range = (length) => Array.from({ length }, (_, index) => index)
export const gate = () => {
  let open = () => {}
  const opened = new Promise((resolve) => {
    open = resolve
  })
  return { open, opened }
}
export const aborted = (signal) =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', resolve)))

/** An instance with a topic and a group of its own, on the in-memory broker unless `real` is set. */
export async function setUp({ partitions = 1, real = false, config = {} } = {}) {
  const deimos = deimosForTest({ ...(real ? {} : { kafka: { client: 'memory' } }), ...config })
  const { runtime, consumers, executor } = internalsOf(deimos)
  const [topic, groupId] = [unique(), unique('g')]
  await runtime.kafka.admin.createTopic({ topic, partitions })
  const bytes = (value) => (value === null || Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value)))
  /** Takes `{ value, key, partition, topic, headers, timestamp }`, or a number for its value. */
  const write = async (messages) => {
    const sender = runtime.kafka.sender()
    const encoded = messages
      .map((each) => (typeof each === 'number' ? { value: each } : each))
      .map((each) => ({
        topic,
        partition: 0,
        ...each,
        key: each.key === undefined ? null : Buffer.from(each.key),
        value: bytes(each.value),
      }))
    const refused = await sender.send(encoded)
    await sender.close()
    if (refused[0]) throw refused[0].error
  }
  const committed = async () =>
    (await runtime.kafka.admin.groupOffsets(groupId))
      .filter((each) => each.topic === topic)
      .sort((a, b) => a.partition - b.partition)
      .map(({ offset }) => offset)
  return {
    deimos,
    runtime,
    consumers,
    topic,
    groupId,
    write,
    committed,
    declare: (options) => deimos.consumer({ topic, groupId, retry: quickRetry, commit: { everyMs: 10 }, ...options }),
    untilCommitted: (...offsets) => until(async () => String(await committed()) === String(offsets)),
    waiting: () => executor.workers.flatMap(({ progress }) => progress.waiting()),
  }
}

/** A list that fills with the events of this name. */
export function eventsOf(deimos, name) {
  const events = []
  deimos.on(name, (event) => events.push(event))
  return events
}

/** The arguments of `startCli` or `runCli` for a config file with these brokers and consumers. */
export const memberArgs = (args, member) => [
  ['-c', 'test/consumers/member.config.ts', ...args],
  { env: { MEMBER: JSON.stringify(member) } },
]
