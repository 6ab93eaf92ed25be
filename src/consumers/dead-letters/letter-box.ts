import type { Admin } from '../../kafka/admin.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import { byLabel, labelOf } from '../group/claim.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { readSpan, type Span, scanningFetcher, spansOf } from '../topic-scan.js'
import { isDiscard, type Letter, readLetter, replayedId } from './letter.js'
import { visitNewest } from './newest-records.js'

/** `replaying` is a letter that was sent back, and that its consumer has not got to yet. */
export type DeadLetterState = 'waiting' | 'replaying' | 'replayed' | 'discarded'

/** By stamp. */
type States = Map<string | undefined, DeadLetterState>

export interface BoxedLetter extends Letter {
  id: string
  /** Tells this letter from one at the same offset of a topic that was deleted and made again. */
  stamp: string
  state: DeadLetterState
  record: FetchedMessage
}

export interface Tally {
  /** Of the letters that are neither handled nor discarded, by the label of their first partition. */
  counts: Map<string, number>
  /** Only the newest letters were read, so there may be more. */
  isCapped: boolean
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
  #counted: { extent: string; tally: Tally } | undefined

  constructor(consumer: TopicConsumer, topic: string, replayTopic: string, owns: (topic: string) => boolean) {
    this.consumer = consumer
    this.topic = topic
    this.replayTopic = replayTopic
    this.#owns = owns
  }

  /** Those that are in the topic now, oldest first within each of its partitions. */
  async *letters(): AsyncGenerator<BoxedLetter> {
    const extent = await this.#extent()
    const states: States = new Map()
    const fetcher = scanningFetcher(this.consumer.runtime.kafka)
    try {
      for (const span of extent.replays) {
        for await (const records of readSpan(fetcher, span)) for (const each of records) noteState(states, extent, each)
      }
      for (const span of extent.letters) {
        for await (const records of readSpan(fetcher, span)) {
          yield* records.flatMap((record) => this.#open(span, record, states) ?? [])
        }
      }
    } finally {
      await fetcher.close()
    }
  }

  /** Reads only after a change, and only so much, however large the topics are. */
  async tally(): Promise<Tally> {
    const extent = await this.#extent()
    const key = JSON.stringify(extent)
    if (this.#counted?.extent !== key) this.#counted = { extent: key, tally: await this.#count(extent) }
    return this.#counted.tally
  }

  async counts(): Promise<Map<string, number>> {
    return (await this.tally()).counts
  }

  async #count(extent: Extent): Promise<Tally> {
    const states: States = new Map()
    const counts = new Map<string, number>()
    const fetcher = scanningFetcher(this.consumer.runtime.kafka)
    let lastReplayAt = 0
    try {
      const hasAllStates = await visitNewest(fetcher, extent.replays, (_, record) => {
        noteState(states, extent, record)
        lastReplayAt = Math.max(lastReplayAt, record.timestamp)
      })
      const hasAllLetters = await visitNewest(fetcher, extent.letters, (span, record) => {
        const letter = this.#open(span, record, states)
        // An unread part of the replay topic may have settled any letter that is older than its end.
        const isWaiting = letter?.state === 'waiting' && (hasAllStates || record.timestamp > lastReplayAt)
        if (letter && (isWaiting || letter.state === 'replaying')) {
          counts.set(labelOf(letter), (counts.get(labelOf(letter)) ?? 0) + 1)
        }
      })
      return { counts, isCapped: !hasAllStates || !hasAllLetters }
    } finally {
      await fetcher.close()
    }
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

  /** Gives nothing for a record that is not this consumer's letter. */
  #open(span: Span, record: FetchedMessage, states: States): BoxedLetter | undefined {
    const letter = readLetter(record)
    if (letter?.groupId !== this.consumer.groupId || !this.#owns(letter.topic)) return undefined
    const id = `${labelOf(span)}/${record.offset}`
    const stamp = `${id}@${record.timestamp}`
    return { ...letter, id, stamp, state: states.get(stamp) ?? 'waiting', record }
  }
}

function noteState(states: States, { replayedUpTo }: Extent, record: FetchedMessage): void {
  const state = isDiscard(record) ? 'discarded' : record.offset < replayedUpTo ? 'replayed' : 'replaying'
  states.set(replayedId(record), state)
}

async function spansIfAny(admin: Admin, topic: string): Promise<Span[]> {
  return (await admin.describeTopics([topic])).length > 0 ? spansOf(admin, topic) : []
}
