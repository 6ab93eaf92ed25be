import type { SASLCustomAuthenticator, SASLOptions } from '@platformatic/kafka'
import type { KafkaSettings } from '../../config/kafka-config.js'
import { resolveSecret } from '../connection-settings.js'
import type { Platformatic } from './library.js'

type Sasl = NonNullable<KafkaSettings['sasl']>

/**
 * Options for one sign-in. The session's lifetime goes to `onLifetime`, and is kept from the library: its renewal
 * holds the process open with a timer, and in 1.x lets other requests into the middle of the exchange.
 */
export async function saslOptions(
  library: Platformatic,
  sasl: Sasl,
  onLifetime: (ms: number) => void,
): Promise<SASLOptions> {
  const exchange = await exchangeFor(library, sasl)
  const authenticate: SASLCustomAuthenticator = (_mechanism, connection, api, _user, _password, _token, done) => {
    exchange(api, connection, (error, reply) => {
      if (error || !reply) return done(error)
      // A broker refuses a token with a reply that is not empty (RFC 7628).
      if (sasl.mechanism === 'oauthbearer' && reply.authBytes.length > 0) {
        return done(new library.AuthenticationError(`the token was not accepted: ${reply.authBytes}`))
      }
      if (reply.sessionLifetimeMs > 0n) onLifetime(Number(reply.sessionLifetimeMs))
      done(null, { ...reply, sessionLifetimeMs: 0n })
    })
  }
  return { mechanism: sasl.mechanism.toUpperCase() as SASLOptions['mechanism'], authenticate }
}

type Arguments = Parameters<SASLCustomAuthenticator>
type Exchange = (api: Arguments[2], connection: Arguments[1], done: Arguments[6]) => void

async function exchangeFor({ saslOAuthBearer, saslPlain, saslScramSha }: Platformatic, sasl: Sasl): Promise<Exchange> {
  if (sasl.mechanism === 'oauthbearer') {
    const token = await resolveSecret(sasl.token, 'token')
    return (api, connection, done) => saslOAuthBearer.authenticate(api, connection, token, sasl.extensions ?? {}, done)
  }
  const username = await resolveSecret(sasl.username, 'username')
  const password = await resolveSecret(sasl.password, 'password')
  if (sasl.mechanism === 'plain') {
    return (api, connection, done) => saslPlain.authenticate(api, connection, username, password, done)
  }
  const hash = sasl.mechanism === 'scram-sha-256' ? 'SHA-256' : 'SHA-512'
  return (api, connection, done) =>
    saslScramSha.authenticate(api, connection, hash, username, password, saslScramSha.defaultCrypto, done)
}
