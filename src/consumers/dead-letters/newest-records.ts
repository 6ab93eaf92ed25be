import type { Fetcher } from '../../kafka/fetcher.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import { readSpan, type Span } from '../topic-scan.js'

/** About 50,000 small letters, or fewer large ones. */
const MAX_BYTES = 32 * 2 ** 20
/** What a letter's headers and their parsing weigh against that. */
const RECORD_OVERHEAD = 600
const BLOCK_OFFSETS = 4000

/** Goes back from the ends of the spans in turn, a block at a time, up to a limit. Tells whether it read them whole. */
export async function visitNewest(
  fetcher: Fetcher,
  spans: readonly Span[],
  visit: (span: Span, record: FetchedMessage) => void,
): Promise<boolean> {
  const unread = spans.filter(({ first, end }) => end > first)
  let bytes = 0
  for (let span = unread.shift(); span; span = unread.shift()) {
    const first = Math.max(span.first, span.end - BLOCK_OFFSETS)
    for await (const records of readSpan(fetcher, { ...span, first })) {
      if (bytes >= MAX_BYTES) return false
      for (const record of records) {
        bytes += RECORD_OVERHEAD + (record.key?.length ?? 0) + (record.value?.length ?? 0)
        visit(span, record)
      }
    }
    if (first > span.first) unread.push({ ...span, end: first })
  }
  return true
}
