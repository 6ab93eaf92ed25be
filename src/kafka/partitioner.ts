import { crc32 } from '@node-rs/crc32'
import type { KafkaSettings, Partitioner } from '../config/kafka-config.js'
import { DeimosError, messageOf } from '../errors.js'
import type { EncodedMessage } from './messages.js'

const NAMED: Record<'murmur2' | 'crc32', Partitioner> = {
  murmur2: (key, count) => (murmur2(key) & 0x7fffffff) % count,
  crc32: (key, count) => crc32(key) % count,
}

/**
 * The partition that a message names or hashes to, which may not exist; `undefined` when any will do.
 * Throws MESSAGE_REFUSED when the user's partitioner fails on it.
 */
export function partitionOf(
  message: EncodedMessage,
  partitionCount: number,
  partitioner: KafkaSettings['partitioner'],
): number | undefined {
  if (message.partition !== undefined) return message.partition
  const key = message.partitionKey === undefined ? message.key : Buffer.from(message.partitionKey)
  if (key === null) return undefined
  if (typeof partitioner === 'string') return NAMED[partitioner](key, partitionCount, message.topic)
  let partition: unknown
  try {
    partition = partitioner(key, partitionCount, message.topic)
  } catch (cause) {
    throw new DeimosError('MESSAGE_REFUSED', `The function at kafka.partitioner threw: ${messageOf(cause)}`, { cause })
  }
  if (typeof partition === 'number') return partition
  throw new DeimosError(
    'MESSAGE_REFUSED',
    `The function at kafka.partitioner must give a number, not ${typeof partition}.`,
  )
}

export function partitionExists(partition: number, partitionCount: number): boolean {
  return Number.isInteger(partition) && partition >= 0 && partition < partitionCount
}

const MIX = 0x5bd1e995

/** MurmurHash2 with the seed of Kafka's Java client. */
function murmur2(key: Buffer): number {
  const tail = key.length & 3
  const whole = key.length - tail
  let hash = 0x9747b28c ^ key.length
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(key.readInt32LE(at), MIX)
    hash = Math.imul(hash, MIX) ^ Math.imul(word ^ (word >>> 24), MIX)
  }
  if (tail > 0) hash = Math.imul(hash ^ key.readUIntLE(whole, tail), MIX)
  hash = Math.imul(hash ^ (hash >>> 13), MIX)
  return hash ^ (hash >>> 15)
}
