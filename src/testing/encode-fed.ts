import type { TopicConsumer } from '../consumers/topic-consumer.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import type { EncodedMessage } from '../kafka/messages.js'
import { envelope } from '../producers/envelope.js'
import { textFormat } from '../schema-backends/format.js'
import { blame, isRecord } from '../schema-backends/mismatch.js'
import type { Codec, KeyConfig } from '../schema-backends/schema-backend.js'
import type { FedMessage } from './messages.js'

/** How fed messages become bytes. */
export interface Writer {
  codec: Codec
  key: KeyConfig
}

/** The consumer's own codec, unless it reads Avro as written: only a producer's schema can write that. */
export function writerFor({ runtime, producers }: Features, consumer: TopicConsumer, topic: string): Writer {
  const { schema, key, schemaBackend = runtime.settings.schemas.backend } = consumer.settings
  const cannotWrite = schema === undefined && typeof schemaBackend === 'string' && schemaBackend.startsWith('avro-')
  const producer = cannotWrite ? producers.all.find((each) => each.topic === topic) : undefined
  return { codec: producer?.codec ?? consumer.decoder.codec(topic), key }
}

export async function encodeFed(writer: Writer, topic: string, message: FedMessage): Promise<EncodedMessage> {
  const { payload, headers, timestamp } = message
  if (payload === undefined) {
    throw new DeimosError('ARGUMENT_INVALID', 'The payload is undefined. For a tombstone, give null and a key.')
  }
  const value = payload === null || Buffer.isBuffer(payload) ? payload : await writer.codec.encode(payload)
  const key = message.key === undefined && value && value !== payload ? await keyIn(writer, value) : message.key
  return envelope(topic, await keyBytes(writer, key), value, { headers, timestamp })
}

/** Read from the bytes, since a field of the key may have got a default. */
async function keyIn({ codec, key }: Writer, value: Buffer): Promise<unknown> {
  if (typeof key === 'string') return undefined
  const payload = await codec.decode(value)
  if (!isRecord(payload)) return undefined
  if ('field' in key) return payload[key.field]
  const names = (codec.keyFields?.() ?? []).map(({ name }) => name).filter((name) => payload[name] !== undefined)
  return names.length > 0 ? Object.fromEntries(names.map((name) => [name, payload[name]])) : undefined
}

async function keyBytes({ codec, key: config }: Writer, key: unknown): Promise<Buffer | null> {
  if (key === undefined || key === null) return null
  if (Buffer.isBuffer(key)) return key
  if (config !== 'none') return codec.encodeKey(key)
  try {
    return textFormat.encode(key)
  } catch (error) {
    throw blame(error, 'KEY_INVALID', 'key for a consumer with no "key" option')
  }
}
