import { DeimosError, messageOf } from '../errors.js'

const NOT_TLS = /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/
const TLS_REFUSED = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNKNOWN_CA|HANDSHAKE_FAILURE|ERR_OSSL/

/** Tells a TLS setup that can never work from a broker that is out of reach. `code` is the socket error's. */
export function connectionError(address: string, cause: unknown, code?: unknown): DeimosError {
  const reason = messageOf(cause).trim().replace(/\.$/, '')
  if (typeof code === 'string' && (TLS_REFUSED.test(code) || NOT_TLS.test(code))) {
    const fix = NOT_TLS.test(code) ? 'That port does not speak TLS' : 'Check the ca, cert and key'
    return new DeimosError('KAFKA_DENIED', `TLS with Kafka at ${address} failed: ${reason}. ${fix}; see kafka.ssl.`, {
      cause,
    })
  }
  const fix = 'Check that it is up, and kafka.brokers, kafka.ssl and kafka.sasl.'
  return new DeimosError('KAFKA_UNAVAILABLE', `Cannot reach Kafka at ${address}: ${reason}. ${fix}`, { cause })
}

/** Keeps no cause, since a client's error can hold the exchange, and so the secret. */
export function signInError(address: string, reason: string): DeimosError {
  const text = reason.replace(/\.$/, '')
  return new DeimosError('KAFKA_DENIED', `Kafka at ${address} refused the sign-in: ${text}. Check kafka.sasl.`)
}
