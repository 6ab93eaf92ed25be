import protocol from 'kafkajs/src/protocol/requests/index.js'
import { DeimosError } from '../../errors.js'
import type { FetcherOptions } from '../fetcher.js'
import type { PartitionOffset, TopicPartition } from '../messages.js'
import { ISOLATION_LEVELS } from './apis.js'
import { brokerFailure } from './broker-codes.js'
import type { Line } from './line.js'
import { type PartitionBytes, readInt64 } from './record-batches.js'

export interface PartitionReply extends TopicPartition, PartitionBytes {
  errorCode: number
  endOffset: number
}

interface FetchReply {
  /** kafkajs holds back the connection's next request for this long. */
  clientSideThrottleTime: number
  errorCode: number
  partitions: PartitionReply[]
}

/** The first version that carries zstd; brokers have had it since Kafka 2.1. */
const VERSION = 10
const FETCH_KEY = 1
const INT32_MAX = 2 ** 31 - 1

/** The broker fills the reply in the order given. kafkajs's own decoder would unpack every batch at once. */
export async function requestFetch(
  line: Line,
  wanted: readonly PartitionOffset[],
  options: FetcherOptions,
): Promise<PartitionReply[]> {
  const maxBytes = Math.min(options.maxBytesPerPartition, INT32_MAX)
  const topics: { topic: string; partitions: object[] }[] = []
  for (const { topic, partition, offset } of wanted) {
    if (topics.at(-1)?.topic !== topic) topics.push({ topic, partitions: [] })
    topics.at(-1)?.partitions.push({ partition, fetchOffset: offset, maxBytes })
  }
  const args = {
    replicaId: -1,
    isolationLevel: ISOLATION_LEVELS[options.isolation],
    maxWaitTime: Math.min(options.maxWaitMs, INT32_MAX),
    minBytes: Math.min(Math.max(1, options.minBytes), INT32_MAX),
    maxBytes: Math.min(options.maxBytes, INT32_MAX),
    topics,
  }
  const reply = await line.exchange('Fetch', options.maxWaitMs, (versions) => {
    if (((versions as Record<number, { maxVersion: number }>)[FETCH_KEY]?.maxVersion ?? 0) < VERSION) {
      throw new DeimosError('KAFKA_DENIED', `Kafka at ${line.address} is too old to read from. Use 2.1 or later.`)
    }
    const { request } = protocol.requests.Fetch.protocol({ version: VERSION })(args)
    return { request, decode: async (bytes) => decode(bytes, options.isolation === 'read_committed') }
  })
  if (reply.errorCode !== 0) throw brokerFailure(reply.errorCode, 'fetch messages', line.address)
  return reply.partitions
}

function decode(bytes: Buffer, committedOnly: boolean): FetchReply {
  let at = 0
  const take = (size: number): number => {
    at += size
    if (at > bytes.length) throw new RangeError('the reply is cut short')
    return at - size
  }
  const int16 = (): number => bytes.readInt16BE(take(2))
  const int32 = (): number => bytes.readInt32BE(take(4))
  const int64 = (): number => readInt64(bytes, take(8))
  const slice = (size: number): Buffer => bytes.subarray(take(Math.max(0, size)), at)

  const reply: FetchReply = { clientSideThrottleTime: int32(), errorCode: int16(), partitions: [] }
  int32() // session
  for (let topics = int32(); topics > 0; topics--) {
    const topic = slice(int16()).toString()
    for (let partitions = int32(); partitions > 0; partitions--) {
      const [partition, errorCode, highWatermark, lastStable] = [int32(), int16(), int64(), int64()]
      int64() // log start
      const aborted: PartitionReply['aborted'] = []
      for (let left = int32(); left > 0; left--) {
        aborted.push({ producerId: bytes.readBigInt64BE(take(8)), firstOffset: int64() })
      }
      const endOffset = committedOnly && lastStable >= 0 ? lastStable : highWatermark
      reply.partitions.push({ topic, partition, errorCode, endOffset, aborted, records: slice(int32()) })
    }
  }
  return reply
}
