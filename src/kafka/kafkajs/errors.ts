import { DeimosError, type ErrorCode, isDeimosError, toError } from '../../errors.js'
import { connectionError, signInError } from '../connection-errors.js'

interface KafkajsError extends Error {
  /** The name of a protocol error. */
  type?: string
  code?: unknown
  broker?: string
  retriable?: boolean
}

const BY_TYPE: Record<string, ErrorCode> = {
  UNKNOWN_TOPIC_OR_PARTITION: 'TOPIC_NOT_FOUND',
  OFFSET_OUT_OF_RANGE: 'OFFSET_OUT_OF_RANGE',
  REBALANCE_IN_PROGRESS: 'GROUP_REBALANCED',
  ILLEGAL_GENERATION: 'GROUP_REBALANCED',
  UNKNOWN_MEMBER_ID: 'GROUP_REBALANCED',
  POLICY_VIOLATION: 'KAFKA_DENIED',
}
const SIGN_IN = /SASL/
const OUTAGE = /Timeout|BrokerNotFound|CoordinatorNotFound|NoBrokerAvailable|MetadataNotLoaded/

/** The error inside kafkajs's wrappers for retries. */
export function rootCause(thrown: unknown): KafkajsError {
  let error: KafkajsError = toError(thrown)
  while (/^KafkaJS(NumberOfRetriesExceeded|NonRetriableError)$/.test(error.name) && error.cause instanceof Error) {
    error = error.cause
  }
  return error
}

/** `doing` completes "Kafka failed to", as in "list the topics". `address` stands in where the error names none. */
export function fromKafkajs(thrown: unknown, doing: string, address = 'its brokers'): DeimosError {
  const cause = rootCause(thrown)
  if (isDeimosError(cause as unknown)) return cause as DeimosError
  const { name, type = '', message, broker = address } = cause
  if (/^KafkaJS(Connection|RequestTimeout)/.test(name)) return connectionError(broker, cause, cause.code)
  if (SIGN_IN.test(name) || SIGN_IN.test(type)) return signInError(broker, message)
  const text = `Kafka at ${broker} failed to ${doing}: ${message}${type && ` (${type})`}.`
  if (type.endsWith('AUTHORIZATION_FAILED')) {
    return new DeimosError('KAFKA_DENIED', `${text} Check the ACLs of this client's user.`, { cause })
  }
  const passing = cause.retriable === true || OUTAGE.test(name)
  return new DeimosError(BY_TYPE[type] ?? (passing ? 'KAFKA_UNAVAILABLE' : 'KAFKA_FAILED'), text, { cause })
}
