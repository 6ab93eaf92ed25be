import { DeimosError, type ErrorCode } from '../../../errors.js'
import { type Address, formatAddress } from '../../connection-settings.js'

const ACL = "Check the ACLs of this client's user."
const FENCED = 'A newer sender has the transactional id, or the transaction ran past its timeout.'
const TOO_LARGE = "Send less, or raise the topic's max.message.bytes."

/** Kafka's error codes that a producer can meet: the name, our code, and the fix. */
const KNOWN = {
  [-1]: ['UNKNOWN_SERVER_ERROR', 'KAFKA_FAILED', "See the broker's log."],
  2: ['CORRUPT_MESSAGE', 'KAFKA_UNAVAILABLE'],
  3: ['UNKNOWN_TOPIC_OR_PARTITION', 'TOPIC_NOT_FOUND', 'Create the topic; see also kafka.autoCreateTopics.'],
  5: ['LEADER_NOT_AVAILABLE', 'KAFKA_UNAVAILABLE'],
  6: ['NOT_LEADER_OR_FOLLOWER', 'KAFKA_UNAVAILABLE'],
  7: ['REQUEST_TIMED_OUT', 'KAFKA_UNAVAILABLE'],
  8: ['BROKER_NOT_AVAILABLE', 'KAFKA_UNAVAILABLE'],
  9: ['REPLICA_NOT_AVAILABLE', 'KAFKA_UNAVAILABLE'],
  10: ['MESSAGE_TOO_LARGE', 'MESSAGE_TOO_LARGE', TOO_LARGE],
  13: ['NETWORK_EXCEPTION', 'KAFKA_UNAVAILABLE'],
  14: ['COORDINATOR_LOAD_IN_PROGRESS', 'KAFKA_UNAVAILABLE'],
  15: ['COORDINATOR_NOT_AVAILABLE', 'KAFKA_UNAVAILABLE'],
  16: ['NOT_COORDINATOR', 'KAFKA_UNAVAILABLE'],
  17: ['INVALID_TOPIC_EXCEPTION', 'KAFKA_FAILED', 'The topic is internal, or its name collides with another.'],
  18: ['RECORD_LIST_TOO_LARGE', 'MESSAGE_TOO_LARGE', "Send less, or raise the topic's segment.bytes."],
  19: ['NOT_ENOUGH_REPLICAS', 'KAFKA_UNAVAILABLE'],
  20: ['NOT_ENOUGH_REPLICAS_AFTER_APPEND', 'KAFKA_UNAVAILABLE'],
  24: ['INVALID_GROUP_ID', 'ARGUMENT_INVALID'],
  29: ['TOPIC_AUTHORIZATION_FAILED', 'KAFKA_DENIED', ACL],
  30: ['GROUP_AUTHORIZATION_FAILED', 'KAFKA_DENIED', ACL],
  31: ['CLUSTER_AUTHORIZATION_FAILED', 'KAFKA_DENIED', ACL],
  32: ['INVALID_TIMESTAMP', 'MESSAGE_REFUSED', "The timestamp is outside the topic's message.timestamp.* limits."],
  35: ['UNSUPPORTED_VERSION', 'KAFKA_DENIED'],
  38: ['INVALID_REPLICATION_FACTOR', 'KAFKA_UNAVAILABLE', 'Too few brokers are up to create the topic.'],
  42: ['INVALID_REQUEST', 'KAFKA_FAILED', "See the broker's log."],
  43: ['UNSUPPORTED_FOR_MESSAGE_FORMAT', 'KAFKA_DENIED'],
  44: ['POLICY_VIOLATION', 'KAFKA_DENIED'],
  45: ['OUT_OF_ORDER_SEQUENCE_NUMBER', 'KAFKA_UNAVAILABLE'],
  46: ['DUPLICATE_SEQUENCE_NUMBER', 'KAFKA_FAILED'],
  47: ['INVALID_PRODUCER_EPOCH', 'KAFKA_FENCED', FENCED],
  48: ['INVALID_TXN_STATE', 'KAFKA_FAILED', 'The transaction has ended already.'],
  49: ['INVALID_PRODUCER_ID_MAPPING', 'KAFKA_FENCED', 'The transactional id has expired, or a newer sender has it.'],
  50: ['INVALID_TRANSACTION_TIMEOUT', 'CONFIG_INVALID', "Keep it within the broker's transaction.max.timeout.ms."],
  51: ['CONCURRENT_TRANSACTIONS', 'KAFKA_UNAVAILABLE'],
  53: ['TRANSACTIONAL_ID_AUTHORIZATION_FAILED', 'KAFKA_DENIED', ACL],
  55: ['OPERATION_NOT_ATTEMPTED', 'KAFKA_UNAVAILABLE'],
  56: ['KAFKA_STORAGE_ERROR', 'KAFKA_UNAVAILABLE'],
  59: ['UNKNOWN_PRODUCER_ID', 'KAFKA_UNAVAILABLE'],
  74: ['FENCED_LEADER_EPOCH', 'KAFKA_UNAVAILABLE'],
  75: ['UNKNOWN_LEADER_EPOCH', 'KAFKA_UNAVAILABLE'],
  76: ['UNSUPPORTED_COMPRESSION_TYPE', 'CONFIG_INVALID', 'Choose another kafka.compression.'],
  87: ['INVALID_RECORD', 'MESSAGE_REFUSED', 'A compacted topic, for one, takes no message without a key.'],
  89: ['THROTTLING_QUOTA_EXCEEDED', 'KAFKA_UNAVAILABLE'],
  90: ['PRODUCER_FENCED', 'KAFKA_FENCED', FENCED],
} as const satisfies Record<number, readonly [string, ErrorCode, string?]>

export type BrokerErrorName = (typeof KNOWN)[keyof typeof KNOWN][0]

/** An error code in a broker's reply. */
export class BrokerError extends DeimosError {
  readonly #name: string

  /** `doing` completes "Kafka failed to". */
  constructor(errorCode: number, address: Address, doing: string) {
    const known: readonly [string, ErrorCode, string?] | undefined = KNOWN[errorCode as keyof typeof KNOWN]
    const [name, code, fix] = known ?? [`error code ${errorCode}`, 'KAFKA_FAILED']
    super(code, `Kafka at ${formatAddress(address)} failed to ${doing}: ${name}.${fix ? ` ${fix}` : ''}`)
    this.#name = name
  }

  static is(error: unknown, ...names: BrokerErrorName[]): boolean {
    return error instanceof BrokerError && (names as string[]).includes(error.#name)
  }
}
