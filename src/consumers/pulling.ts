import { topicName } from '../config/option-types.js'
import { parseOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'
import type { InspectedMessage } from './inspect.js'
import { MessageDecoder } from './message-decoder.js'
import { parseArgument } from './partition-filter.js'
import { GroupReader } from './reader/group-reader.js'
import { type Reader, type ReaderOptions, readerOptions } from './reader/reader.js'
import type { DecodingSettings } from './reading-options.js'
import { readTail, type TailOptions, tailOptions } from './tail.js'
import type { TopicConsumer } from './topic-consumer.js'

/** Reading that the caller drives: readers and tails. It ends them when the instance stops. */
export class Pulling {
  readonly #runtime: Runtime
  readonly #producers: Producers
  readonly #consumers: readonly TopicConsumer[]
  readonly #readers = new Set<Reader>()
  readonly #tails = new Set<AbortController>()

  constructor(runtime: Runtime, producers: Producers, consumers: readonly TopicConsumer[]) {
    this.#runtime = runtime
    this.#producers = producers
    this.#consumers = consumers
  }

  reader(options: ReaderOptions): Reader {
    const settings = parseOptions(readerOptions, options, `reader of "${options?.topic}"`)
    const reader: Reader = new GroupReader(this.#runtime, settings, () => this.#readers.delete(reader))
    this.#readers.add(reader)
    return reader
  }

  async *tail(topic: string, options: TailOptions, follow: boolean): AsyncGenerator<InspectedMessage> {
    const method = follow ? 'follow' : 'tail'
    const { count, signal, schema, key, schemaBackend } = parseArgument(tailOptions, options, method)
    const declared = this.#declaredFor(parseArgument(topicName, topic, method))
    const decoder = new MessageDecoder(this.#runtime.schemas, {
      schema: schema ?? (schemaBackend ? undefined : declared?.schema),
      key: key ?? declared?.key ?? 'none',
      schemaBackend: schemaBackend ?? declared?.schemaBackend,
    })
    const ended = new AbortController()
    const end = (): void => ended.abort(signal?.reason)
    if (signal?.aborted) end()
    signal?.addEventListener('abort', end)
    this.#tails.add(ended)
    try {
      yield* readTail({ runtime: this.#runtime, topic, count, decoder, signal: ended.signal }, follow)
    } finally {
      this.#tails.delete(ended)
      signal?.removeEventListener('abort', end)
    }
  }

  async close(): Promise<void> {
    for (const tail of this.#tails) tail.abort(new DeimosError('STOPPED', 'The instance stopped during a tail.'))
    await Promise.all([...this.#readers].map((reader) => reader.close()))
  }

  /** When the declarations differ in their schema, the topic holds several, and each message is read as written. */
  #declaredFor(topic: string): DecodingSettings | undefined {
    const reads = ({ subscription, settings }: TopicConsumer): boolean =>
      subscription.includes(topic) || settings.deadLetter === topic
    const all = [...this.#producers.all.filter((each) => each.topic === topic), ...this.#consumers.filter(reads)]
    const first = all[0]?.settings
    const isShared = all.some(({ settings }) => settings.schema !== first?.schema)
    return first && isShared ? { ...first, schema: undefined } : first
  }
}
