import type { Admin } from '../kafka/admin.js'
import type { KafkaClient } from '../kafka/client.js'
import type { Fetcher } from '../kafka/fetcher.js'
import type { FetchedMessage, TopicPartition } from '../kafka/messages.js'

const FETCHING = { minBytes: 1, maxBytes: 16 * 2 ** 20, maxBytesPerPartition: 2 ** 20, maxWaitMs: 500 }

/** The offsets from `first` up to, but not including, `end`. */
export interface Span extends TopicPartition {
  first: number
  end: number
}

/** What each partition holds for a `read_committed` reader. Rejects with TOPIC_NOT_FOUND. */
export async function spansOf(admin: Admin, topic: string, end: 'end' | 'end-uncommitted' = 'end'): Promise<Span[]> {
  const [firsts, ends] = await Promise.all([admin.listOffsets(topic, 'beginning'), admin.listOffsets(topic, end)])
  return ends.map(({ partition, offset }) => ({ topic, partition, first: firsts[partition]?.offset ?? 0, end: offset }))
}

export function scanningFetcher(kafka: KafkaClient): Fetcher {
  return kafka.fetcher({ ...FETCHING, isolation: 'read_committed' })
}

/** Reads a span outside any group, one fetch at a time. */
export async function* readSpan(
  fetcher: Fetcher,
  { topic, partition, first, end }: Span,
  signal: AbortSignal = new AbortController().signal,
): AsyncGenerator<FetchedMessage[]> {
  for (let offset = first; offset < end; ) {
    const { messages, nextOffset } = await fetcher.fetch({ topic, partition, offset }, signal)
    yield nextOffset > end ? messages.filter((message) => message.offset < end) : messages
    offset = nextOffset
  }
}
