import type { FetchedMessage, TopicPartition } from '../kafka/messages.js'
import type { ConsumedMessage } from './delivery.js'
import { decodeHeaders, isUndecodable, type MessageDecoder, textOrBytes } from './message-decoder.js'

export interface InspectedMessage<Payload = unknown> extends ConsumedMessage<Payload>, TopicPartition {
  /** Why the message does not decode. `payload` is then `null`, and `undecoded` holds its text or bytes. */
  decodeError?: string
  undecoded?: string | Buffer | null
}

/** Decodes a message for people to look at, so bad bytes are shown and not thrown. Any other failure is thrown. */
export async function inspect(
  decoder: MessageDecoder,
  { topic, partition }: TopicPartition,
  raw: FetchedMessage,
): Promise<InspectedMessage> {
  const { messages, error } = await decoder.decode(topic, [raw])
  if (!error) return { topic, partition, ...(messages[0] as ConsumedMessage) }
  if (!isUndecodable(error)) throw error
  const [keyed] = (await decoder.decode(topic, [{ ...raw, value: null }])).messages
  return {
    topic,
    partition,
    payload: null,
    key: keyed ? keyed.key : textOrBytes(raw.key),
    offset: raw.offset,
    headers: decodeHeaders(raw.headers),
    timestamp: raw.timestamp,
    decodeError: error.message,
    undecoded: textOrBytes(raw.value),
  }
}
