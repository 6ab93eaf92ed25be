import errors from 'kafkajs/src/protocol/error.js'
import { DeimosError, type ErrorCode } from '../../errors.js'
import { fromKafkajs } from '../kafkajs/errors.js'

/** The error codes in a broker's replies that reading acts on. */
export const CODES = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  leaderNotAvailable: 5,
  notLeader: 6,
  invalidTopic: 17,
  illegalGeneration: 22,
  inconsistentProtocol: 23,
  unknownMember: 25,
  rebalancing: 27,
  topicExists: 36,
  memberIdRequired: 79,
} as const

/** Where kafkajs's view of a code is not ours: our code, and the fix. */
const OVERRIDES: Record<number, [ErrorCode, string]> = {
  8: ['KAFKA_UNAVAILABLE', ''],
  9: ['KAFKA_UNAVAILABLE', ''],
  17: ['ARGUMENT_INVALID', ''],
  24: ['ARGUMENT_INVALID', ''],
  26: [
    'CONFIG_INVALID',
    " Keep it between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms.",
  ],
  37: ['ARGUMENT_INVALID', ''],
  38: ['ARGUMENT_INVALID', ''],
  40: ['ARGUMENT_INVALID', ''],
  74: ['KAFKA_UNAVAILABLE', ''],
  75: ['KAFKA_UNAVAILABLE', ''],
  78: ['KAFKA_UNAVAILABLE', ''],
}

/** `doing` completes "Kafka failed to". `detail` is the broker's own text, which some replies have. */
export function brokerFailure(errorCode: number, doing: string, address: string, detail?: string | null): DeimosError {
  const cause = errors.createErrorFromCode(errorCode)
  if (detail) cause.message = detail.replace(/\.$/, '')
  const error = fromKafkajs(cause, doing, address)
  const [code, fix] = OVERRIDES[errorCode] ?? []
  return code ? new DeimosError(code, error.message + fix, { cause }) : error
}

/** Whether a broker gave this error, as opposed to being out of reach. */
export function isBrokerFailure(error: Error): boolean {
  return error.cause instanceof Error && error.cause.name === 'KafkaJSProtocolError'
}
