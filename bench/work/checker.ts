import type { Site } from '../harness/site.js'
import { nowMs } from './clock.js'
import { bareKafka } from './kafkajs.js'
import { messageReader } from './messages.js'
import { Tally } from './tally.js'
import { endOffsets } from './topics.js'

const SILENCE_MS = 60_000

export interface Expected {
  topics: string[]
  count: number
  valueBytes?: number
  /** Whose time a message is noted with: when the broker took it, or when it was read here. */
  clock: 'broker' | 'reader'
}

export interface Checker {
  tally: Tally
  /** Resolves when so many messages have come, and throws if none does for a long time. */
  awaitCount(count: number): Promise<void>
  /** Reads to the end of the topics, and throws unless they hold just what was expected. */
  finish(): Promise<Tally>
}

/** A `read_committed` consumer on bare kafkajs. */
export async function startChecker(site: Site, { topics, count, valueBytes, clock }: Expected): Promise<Checker> {
  const tally = new Tally(count)
  const numberOf = messageReader(valueBytes)
  const positions = new Map<string, number>()
  const consumer = bareKafka(site.servers.brokers).consumer({
    groupId: site.uniqueName(),
    readUncommitted: false,
    maxWaitTimeInMs: 500,
  })
  site.defer(() => consumer.disconnect())
  // This event also comes for batches that hold only a transaction's marker.
  consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload }) => {
    positions.set(`${payload.topic}/${payload.partition}`, Number(payload.lastOffset) + 1)
  })
  consumer.on(consumer.events.CRASH, ({ payload }) => payload.restart || site.fail(payload.error))
  await consumer.connect()
  await consumer.subscribe({ topics, fromBeginning: true })
  await consumer.run({
    autoCommit: false,
    async eachBatch({ batch }) {
      const readMs = nowMs()
      try {
        for (const { key, value, timestamp } of batch.messages) {
          tally.add(numberOf(key, value), clock === 'broker' ? Number(timestamp) : readMs)
        }
      } catch (error) {
        site.fail(error)
      }
    },
  })

  async function awaitCount(wanted: number): Promise<void> {
    let last = { arrived: -1, ms: 0 }
    const isOver = (): boolean => {
      if (tally.arrived > last.arrived) last = { arrived: tally.arrived, ms: nowMs() }
      return tally.arrived >= wanted || nowMs() - last.ms > SILENCE_MS
    }
    await site.until('the messages', isOver, Number.POSITIVE_INFINITY)
    if (tally.arrived < wanted) tally.assertComplete()
  }

  return {
    tally,
    awaitCount,
    async finish() {
      await awaitCount(count)
      const ends = [...(await endOffsets(site, topics))]
      await site.until('the ends of the topics', () => ends.every(([name, end]) => (positions.get(name) ?? 0) >= end))
      return tally
    },
  }
}

export async function checkTopics(site: Site, expected: Omit<Expected, 'clock'>): Promise<Tally> {
  return (await startChecker(site, { ...expected, clock: 'broker' })).finish()
}
