import { setMaxListeners } from 'node:events'
import { z } from 'zod'
import { Wakeup } from '../async/wakeup.js'
import { options } from '../config/parse-options.js'
import { schemaOptions } from '../config/schema-options.js'
import { Progress } from '../executor/progress.js'
import type { Fetcher } from '../kafka/fetcher.js'
import type { FetchedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { BufferBudget } from './group/feed-buffer.js'
import { isRetriable, PartitionFeed } from './group/partition-feed.js'
import { type InspectedMessage, inspect } from './inspect.js'
import type { MessageDecoder } from './message-decoder.js'
import { BUFFERED_BYTES, type DecodingOptions } from './reading-options.js'
import { readSpan, type Span, scanningFetcher, spansOf } from './topic-scan.js'

const NEW_PARTITIONS_EVERY_MS = 5000

/** With no decoding option, those of a declared consumer or producer of the topic are used. */
export interface TailOptions extends DecodingOptions {
  count?: number
  signal?: AbortSignal
}

export const tailOptions = options({
  ...schemaOptions,
  key: schemaOptions.key.unwrap().optional(),
  count: z.number().int().min(0).max(100_000).default(10),
  signal: z.instanceof(AbortSignal).optional(),
})

export interface TailRequest {
  runtime: Runtime
  topic: string
  count: number
  decoder: MessageDecoder
  signal: AbortSignal
}

interface Placed {
  span: Span
  raw: FetchedMessage
  /** The newest timestamp so far in its partition, so that sorting by it keeps the partition's order. */
  rank: number
}

/** The last messages across all partitions, oldest first. With `follow`, then each new one until the signal. */
export async function* readTail(request: TailRequest, follow: boolean): AsyncGenerator<InspectedMessage> {
  const { runtime, topic, count, decoder, signal } = request
  const fetcher = scanningFetcher(runtime.kafka)
  try {
    const spans = await spansOf(runtime.kafka.admin, topic)
    const placed = (await Promise.all(spans.map((span) => lastOf(fetcher, span, count, signal)))).flat()
    placed.sort((a, b) => a.rank - b.rank)
    for (const { span, raw } of placed.slice(Math.max(0, placed.length - count)))
      yield await inspect(decoder, span, raw)
    if (follow) yield* newer(request, fetcher, spans)
  } catch (error) {
    if (!follow || !signal.aborted) throw error
  } finally {
    await fetcher.close()
  }
}

/** Reaches further back each time, since compaction and transactions leave offsets with no message. */
async function lastOf(fetcher: Fetcher, span: Span, count: number, signal: AbortSignal): Promise<Placed[]> {
  let found: FetchedMessage[] = []
  for (let end = span.end, reach = count; found.length < count && end > span.first; reach *= 4) {
    const first = Math.max(span.first, end - reach)
    const missing = count - found.length
    let earlier: FetchedMessage[] = []
    for await (const raws of readSpan(fetcher, { ...span, first, end }, signal))
      earlier = earlier.concat(raws).slice(-missing)
    found = earlier.concat(found)
    end = first
  }
  let rank = Number.NEGATIVE_INFINITY
  return found.map((raw) => {
    rank = Math.max(rank, raw.timestamp)
    return { span, raw, rank }
  })
}

async function* newer(request: TailRequest, fetcher: Fetcher, spans: Span[]): AsyncGenerator<InspectedMessage> {
  const { runtime, topic, decoder, signal } = request
  const done = new AbortController()
  const news = new Wakeup()
  const limits = { budget: new BufferBudget(BUFFERED_BYTES), aheadBytes: 0 }
  const source = { runtime, fetcher, progress: new Progress(), consumer: 'tail', groupId: '', ...limits }
  const feedOf = (partition: number, offset: number): PartitionFeed =>
    new PartitionFeed(source, { topic, partition, offset }, news, done.signal)
  setMaxListeners(0, done.signal)
  const feeds = spans.map(({ partition, end }) => feedOf(partition, end))
  try {
    for (let lookAt = performance.now() + NEW_PARTITIONS_EVERY_MS; !signal.aborted; ) {
      for (const [partition, feed] of feeds.entries()) {
        if (feed.size === 0 && feed.error && !isRetriable(feed.error)) throw feed.error
        const raws = feed.take(100)
        feed.release(raws.length)
        for (const raw of raws) if (!signal.aborted) yield await inspect(decoder, { topic, partition }, raw)
      }
      if (feeds.every(({ size }) => size === 0)) await news.wait(Math.ceil(lookAt - performance.now()), signal)
      if (signal.aborted || performance.now() < lookAt) continue
      // The feeds report an outage.
      const [described] = await runtime.kafka.admin.describeTopics([topic]).catch(() => [])
      while (feeds.length < (described?.partitions ?? 0)) feeds.push(feedOf(feeds.length, 0))
      lookAt = performance.now() + NEW_PARTITIONS_EVERY_MS
    }
  } finally {
    done.abort()
  }
}
