import type { AuthenticationProviderArgs, Authenticator, Mechanism } from 'kafkajs'
import plain from 'kafkajs/src/broker/saslAuthenticator/plain.js'
import scram256 from 'kafkajs/src/broker/saslAuthenticator/scram256.js'
import scram512 from 'kafkajs/src/broker/saslAuthenticator/scram512.js'
import type { KafkaSettings } from '../../config/kafka-config.js'
import { messageOf } from '../../errors.js'
import { signInError } from '../connection-errors.js'
import { formatAddress, resolveSecret } from '../connection-settings.js'

type Sasl = NonNullable<KafkaSettings['sasl']>

const WITH_PASSWORD = { plain, 'scram-sha-256': scram256, 'scram-sha-512': scram512 }

/** Asks for the secrets at each sign-in, so that rotated ones are picked up. */
export function saslMechanism(sasl: Sasl): Mechanism {
  return {
    mechanism: sasl.mechanism,
    authenticationProvider: (args) => ({ authenticate: () => signIn(sasl, args) }),
  }
}

async function signIn(sasl: Sasl, args: AuthenticationProviderArgs): Promise<void> {
  // kafkajs reports a connection that broke during the sign-in as a wrong password.
  let broken: unknown
  const saslAuthenticate: typeof args.saslAuthenticate = (exchange) =>
    args.saslAuthenticate(exchange).catch((error: Error) => {
      if (error.name.startsWith('KafkaJSConnection')) broken = error
      throw error
    })
  const authenticator = await authenticatorFor(sasl, { ...args, saslAuthenticate })
  try {
    await authenticator.authenticate()
  } catch (error) {
    throw broken ?? signInError(formatAddress(args), messageOf(error))
  }
}

async function authenticatorFor(sasl: Sasl, args: AuthenticationProviderArgs): Promise<Authenticator> {
  if (sasl.mechanism === 'oauthbearer') return bearer(await resolveSecret(sasl.token, 'token'), sasl.extensions, args)
  const username = await resolveSecret(sasl.username, 'username')
  const password = await resolveSecret(sasl.password, 'password')
  return WITH_PASSWORD[sasl.mechanism]({ username, password })(args)
}

/** A broker refuses a token with a reply that is not empty (RFC 7628), which kafkajs's own takes for success. */
function bearer(token: string, extensions: object | undefined, args: AuthenticationProviderArgs): Authenticator {
  const pairs = [['auth', `Bearer ${token}`], ...Object.entries(extensions ?? {})]
  const message = Buffer.from(`....n,,\x01${pairs.map(([name, value]) => `${name}=${value}\x01`).join('')}\x01`)
  message.writeInt32BE(message.length - 4)
  return {
    async authenticate() {
      const refusal = await args.saslAuthenticate({
        request: { encode: () => message },
        response: { decode: (reply) => reply, parse: (reply) => reply.toString('utf8', 4) },
      })
      if (refusal) throw new Error(`the token was not accepted: ${refusal}`)
    },
  }
}
