import type { Admin } from '../../kafka/admin.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import { byLabel, labelOf } from '../group/claim.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { readSpan, type Span, scanningFetcher, spansOf } from '../topic-scan.js'
import { isDiscard, type Letter, readLetter, replayedId } from './letter.js'

/** `replaying` is a letter that was sent back, and that its consumer has not got to yet. */
export type DeadLetterState = 'waiting' | 'replaying' | 'replayed' | 'discarded'

export interface BoxedLetter extends Letter {
  id: string
  /** Tells this letter from one at the same offset of a topic that was deleted and made again. */
  stamp: string
  state: DeadLetterState
  record: FetchedMessage
}

interface Extent {
  letters: Span[]
  replays: Span[]
  /** How far the consumer has read its replay topic. */
  replayedUpTo: number
}

/** One consumer's dead letters. Their topic may be shared; the consumer's replay topic tells what became of each. */
export class LetterBox {
  readonly consumer: TopicConsumer
  readonly topic: string
  readonly replayTopic: string
  readonly #owns: (topic: string) => boolean
  #counted: { extent: string; counts: Map<string, number> } | undefined

  constructor(consumer: TopicConsumer, topic: string, replayTopic: string, owns: (topic: string) => boolean) {
    this.consumer = consumer
    this.topic = topic
    this.replayTopic = replayTopic
    this.#owns = owns
  }

  /** Those that are in the topic now, oldest first within each of its partitions. */
  async *letters(): AsyncGenerator<BoxedLetter> {
    yield* this.#read(await this.#extent())
  }

  /** How many are not handled or discarded, by the label of their first partition. Reads only after a change. */
  async counts(): Promise<Map<string, number>> {
    const extent = await this.#extent()
    if (this.#counted?.extent === JSON.stringify(extent)) return this.#counted.counts
    const counts = new Map<string, number>()
    for await (const letter of this.#read(extent)) {
      if (letter.state !== 'waiting' && letter.state !== 'replaying') continue
      counts.set(labelOf(letter), (counts.get(labelOf(letter)) ?? 0) + 1)
    }
    this.#counted = { extent: JSON.stringify(extent), counts }
    return counts
  }

  async #extent(): Promise<Extent> {
    const { admin } = this.consumer.runtime.kafka
    const letters = await spansIfAny(admin, this.topic)
    const replays = letters.length > 0 ? await spansIfAny(admin, this.replayTopic) : []
    if (replays.length === 0) return { letters, replays, replayedUpTo: 0 }
    const committed = byLabel(await admin.groupOffsets(this.consumer.groupId))
    const replayedUpTo = committed.get(labelOf({ topic: this.replayTopic, partition: 0 })) ?? 0
    return { letters, replays, replayedUpTo }
  }

  async *#read({ letters, replays, replayedUpTo }: Extent): AsyncGenerator<BoxedLetter> {
    const states = new Map<string | undefined, DeadLetterState>()
    for await (const [, records] of this.#records(replays)) {
      for (const record of records) {
        const state = isDiscard(record) ? 'discarded' : record.offset < replayedUpTo ? 'replayed' : 'replaying'
        states.set(replayedId(record), state)
      }
    }
    for await (const [span, records] of this.#records(letters)) {
      for (const record of records) {
        const letter = readLetter(record)
        if (letter?.groupId !== this.consumer.groupId || !this.#owns(letter.topic)) continue
        const id = `${labelOf(span)}/${record.offset}`
        const stamp = `${id}@${record.timestamp}`
        yield { ...letter, id, stamp, state: states.get(stamp) ?? 'waiting', record }
      }
    }
  }

  async *#records(spans: Span[]): AsyncGenerator<[Span, FetchedMessage[]]> {
    const fetcher = scanningFetcher(this.consumer.runtime.kafka)
    try {
      for (const span of spans) for await (const records of readSpan(fetcher, span)) yield [span, records]
    } finally {
      await fetcher.close()
    }
  }
}

async function spansIfAny(admin: Admin, topic: string): Promise<Span[]> {
  return (await admin.describeTopics([topic])).length > 0 ? spansOf(admin, topic) : []
}
