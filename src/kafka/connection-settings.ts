import { type ConnectionOptions, createSecureContext } from 'node:tls'
import { brokerList, type KafkaSettings, sslOptions } from '../config/kafka-config.js'
import { type Lazy, resolveLazy, text } from '../config/option-types.js'
import { DeimosError, isDeimosError, messageOf } from '../errors.js'

export interface Address {
  host: string
  port: number
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}

export function requireBrokers({ brokers }: KafkaSettings): Lazy<string[]> {
  if (brokers) return brokers
  throw new DeimosError(
    'CONFIG_INVALID',
    "No Kafka brokers are configured. Set kafka.brokers, as in ['localhost:9092'].",
  )
}

export async function resolveBrokers(settings: KafkaSettings): Promise<Address[]> {
  const brokers = await resolve(requireBrokers(settings), brokerList, 'kafka.brokers')
  return brokers.map((broker) => {
    const colon = broker.lastIndexOf(':')
    return { host: broker.slice(0, colon).replace(/^\[|\]$/g, ''), port: Number(broker.slice(colon + 1)) }
  })
}

/** Asked for each new connection, as secrets are, so that a renewed certificate is picked up. */
export async function resolveTls(settings: KafkaSettings): Promise<ConnectionOptions | undefined> {
  const ssl = await resolve(settings.ssl, sslOptions, 'kafka.ssl')
  if (typeof ssl === 'boolean') return ssl ? {} : undefined
  // Built here, because a client library would report a key that it cannot read as an outage.
  try {
    return { ...ssl, secureContext: ssl.secureContext ?? createSecureContext(ssl) }
  } catch (cause) {
    // Node's text for a value of the wrong type quotes the value, which may be the key.
    const reason = cause instanceof TypeError ? 'an option has the wrong type' : messageOf(cause)
    const fix = 'Give ca, cert and key as the PEM text itself, not as paths.'
    throw new DeimosError('CONFIG_INVALID', `Cannot use kafka.ssl: ${reason}. ${fix}`)
  }
}

export function resolveSecret(value: Lazy<string>, name: 'username' | 'password' | 'token'): Promise<string> {
  return resolve(value, text, `kafka.sasl.${name}`)
}

/** A vault that is down is an outage like any other, and is waited out. */
const resolve: typeof resolveLazy = async (value, schema, path) => {
  try {
    return await resolveLazy(value, schema, path)
  } catch (cause) {
    if (isDeimosError(cause)) throw cause
    throw new DeimosError('KAFKA_UNAVAILABLE', `The function at ${path} failed: ${messageOf(cause)}`, { cause })
  }
}
