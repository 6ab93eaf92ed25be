import type { Admin } from '../kafka/admin.js'
import { REPLAY_MARK } from './dead-letters/replay-topic.js'
import type { ReadingSettings } from './reading-options.js'

/** The topics that a consumer or a reader asks for. */
export class Subscription {
  readonly names: string[]
  readonly patterns: RegExp[]
  /** As the user wrote it. */
  readonly label: string
  readonly #given: (string | RegExp)[]

  /** A pattern leaves out Kafka's own topics, topics of replays, and the consumer's dead letters. */
  constructor(topic: ReadingSettings['topic'], deadLetter?: string) {
    const given = [topic].flat()
    const literal = (text: string): string => text.replaceAll('.', '\\.')
    const leftOut = ['__', `.*${literal(REPLAY_MARK)}`, ...(deadLetter ? [`${literal(deadLetter)}$`] : [])].join('|')
    this.#given = given
    this.label = given.map(String).join(',')
    this.names = [...new Set(given.filter((each) => typeof each === 'string'))]
    this.patterns = given
      .filter((each) => typeof each !== 'string')
      .map(({ source, flags }) => new RegExp(`^(?!${leftOut}).*?(?:${source})`, flags.replace(/[gy]/g, '')))
  }

  includes(topic: string): boolean {
    return this.names.includes(topic) || this.patterns.some((pattern) => pattern.test(topic))
  }

  /** The names and patterns, as the user wrote them, that stand for none of these topics. */
  unmatched(topics: readonly string[]): string[] {
    const own = topics.filter((topic) => this.includes(topic))
    const isMatched = (each: string | RegExp): boolean =>
      typeof each === 'string' ? own.includes(each) : own.some((topic) => topic.search(each) !== -1)
    return this.#given.filter((each) => !isMatched(each)).map(String)
  }

  /** Those of its topics that exist now. */
  async existing(admin: Admin): Promise<string[]> {
    if (this.patterns.length > 0) return (await admin.listTopics()).filter((topic) => this.includes(topic)).sort()
    return (await admin.describeTopics(this.names)).map(({ topic }) => topic)
  }
}
