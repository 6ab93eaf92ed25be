import { decodeHeaders, textOrBytes } from '../consumers/message-decoder.js'
import type { Features } from '../features.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { MessageSource } from '../producers/topic-producer.js'
import { andThen } from '../schema-backends/format.js'
import { isRecord } from '../schema-backends/mismatch.js'
import type { Codec } from '../schema-backends/schema-backend.js'
import type { SentMessage } from './messages.js'

export interface Contents extends Pick<SentMessage, 'payload' | 'key' | 'headers'> {
  /** Not known for a message that no producer handed over, such as a relayed row. */
  source: MessageSource | undefined
}

/** Decodes by the producer's schema, else as written, else gives text or bytes. It never fails. */
export function decodeSent({ producers, runtime }: Features, message: EncodedMessage): Contents | Promise<Contents> {
  const source = producers.sources.get(message)
  const senders = source ? [source.producer] : producers.all.filter(({ topic }) => topic === message.topic)
  const own = senders.map(({ codec, eventType }) => ({
    key: (bytes: Buffer) => codec.decodeKey(bytes),
    payload: (bytes: Buffer) => andThen(codec.decode(bytes), (payload) => ofType(payload, eventType)),
  }))
  // A validator that transforms may refuse its own output.
  const asWritten = senders.map(({ settings, target }) => (bytes: Buffer) => {
    const codec: Codec = runtime.schemas.get(settings.schemaBackend).codec({ ...target, schema: undefined })
    return codec.decode(bytes)
  })
  const keys = own.map(({ key }) => key)
  const payloads = [...own.map(({ payload }) => payload), ...asWritten]
  return andThen(firstThatDecodes(keys, message.key), (key) =>
    andThen(firstThatDecodes(payloads, message.value), (payload) => ({
      source,
      key,
      payload,
      headers: decodeHeaders(message.headers),
    })),
  ) as Contents | Promise<Contents>
}

/** Events of several types share a topic, and one's schema may happen to read another's bytes. */
function ofType(payload: unknown, type: string | undefined): unknown {
  if (type === undefined || (isRecord(payload) && payload.type === type)) return payload
  throw new Error('An event of another type')
}

function firstThatDecodes([decode, ...others]: ((bytes: Buffer) => unknown)[], bytes: Buffer | null): unknown {
  if (!decode || bytes === null) return textOrBytes(bytes)
  const next = (): unknown => firstThatDecodes(others, bytes)
  try {
    const value = decode(bytes)
    return value instanceof Promise ? value.catch(next) : value
  } catch {
    return next()
  }
}
