import { withDeadline } from '../../async/deadline.js'
import { messageOf } from '../../errors.js'
import type { Features } from '../../features.js'
import type { ParkedRow } from '../../outbox/sql/parked-rows.js'
import type { Codec } from '../../schema-backends/schema-backend.js'
import { type Contents, showError, showMessage } from '../show.js'
import { sum } from '../watch/series.js'
import { counted, LISTED, type Queue, type StuckItem, selectionOf } from './queue.js'

const DECODING_MS = 3000

export function outboxRows(features: Features): Queue {
  const { parked } = features.outbox
  const itemOf = async (row: ParkedRow): Promise<StuckItem> => {
    const { id, topic, bytes, held, error, parkedAt } = row
    const contents = await contentsOf(features, row)
    const facts = [counted(bytes, 'byte'), ...(held > 0 ? [`holds back ${counted(held, 'row')} of its key`] : [])]
    const [name, since] = [`${topic}, row ${id}`, parkedAt.getTime()]
    return { id, name, key: contents.key, error: showError(error), since, facts, isRetrying: false, contents }
  }
  return {
    kind: 'outbox',
    count: ({ outbox }) => sum(outbox.value ?? [], (row) => row.parked),
    list: async () => Promise.all((await parked.list({ limit: LISTED })).map(itemOf)),
    retry: async (ids) => ({ count: await parked.retry(selectionOf(ids)) }),
    discard: async (ids) => ({ count: await parked.discard({ ids }) }),
  }
}

/** What does not decode, also for want of the registry, is shown as it is stored. */
async function contentsOf(features: Features, { topic, key, value, bytes }: ParkedRow): Promise<Contents> {
  const decode = (work: (codec: Codec) => unknown): Promise<unknown> => {
    const decoding = Promise.resolve().then(() => work(codecOf(features, topic)))
    return withDeadline(decoding, DECODING_MS, () => new Error('the schema registry is slow to answer'))
  }
  const decodePayload = async (): Promise<{ payload: unknown; decodeError?: string }> => {
    if (value === null) return { payload: null }
    if (bytes > value.length) return { payload: value, decodeError: 'only the start of so large a row is read' }
    return decode((codec) => codec.decode(value)).then(
      (payload) => ({ payload }),
      (error) => ({ payload: value, decodeError: messageOf(error) }),
    )
  }
  const [decodedKey, decoded] = await Promise.all([
    key && decode((codec) => codec.decodeKey(key)).catch(() => key),
    decodePayload(),
  ])
  return showMessage({ key: decodedKey ?? key, headers: {}, ...decoded })
}

/** With no schema named, a message is read as it was written, whichever of the topic's producers wrote it. */
function codecOf({ producers, runtime }: Features, topic: string): Codec {
  const [first, ...others] = producers.all.filter((each) => each.topic === topic)
  if (first && others.every(({ settings }) => settings.schema === first.settings.schema)) return first.codec
  const key = first?.settings.key ?? 'plain'
  return runtime.schemas.get(first?.settings.schemaBackend).codec({ topic, schema: undefined, key })
}
