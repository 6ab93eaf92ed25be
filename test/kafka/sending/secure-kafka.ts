import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { startKafka } from '../../../scripts/services/kafka.js'
import { freePort } from '../../../scripts/services/server-process.js'

/** Each listener's protocol. BRIEF ends a sign-in after SESSION_MS. */
const LISTENERS = { TLS: 'SSL', MUTUAL: 'SSL', SASL: 'SASL_SSL', BRIEF: 'SASL_PLAINTEXT' }
const SECURITY = 'org.apache.kafka.common.security'
export const SESSION_MS = 2000
export const PASSWORD = 'correct-horse'

/** A broker with an authorizer and a listener of each kind. The users alice and bob have PASSWORD. Needs openssl. */
export async function startSecureKafka(supervisor) {
  const folder = supervisor.folder('certificates')
  const { ca, broker, client, stranger } = makeCertificates(folder)
  writeFileSync(join(folder, 'keystore.pem'), broker.key + broker.cert)
  const at = {}
  for (const name of Object.keys(LISTENERS)) at[name] = `127.0.0.1:${await freePort()}`
  const added = Object.keys(at).map((name) => `${name}://${at[name]}`)
  const protocols = Object.entries(LISTENERS).map((pair) => pair.join(':'))
  const plain = `${SECURITY}.plain.PlainLoginModule required user_alice="${PASSWORD}" user_bob="${PASSWORD}";`
  const scram = `${SECURITY}.scram.ScramLoginModule required;`
  const { brokers } = await startKafka(supervisor, {
    formatArgs: [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=alice,password=${PASSWORD}]`]),
    properties: (defaults) => ({
      listeners: [defaults.listeners, ...added].join(),
      'advertised.listeners': [defaults['advertised.listeners'], ...added].join(),
      'listener.security.protocol.map': [defaults['listener.security.protocol.map'], ...protocols].join(),
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': join(folder, 'keystore.pem'),
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': join(folder, 'ca.pem'),
      'listener.name.mutual.ssl.client.auth': 'required',
      'listener.name.sasl.sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
      'listener.name.sasl.plain.sasl.jaas.config': plain,
      'listener.name.sasl.scram-sha-256.sasl.jaas.config': scram,
      'listener.name.sasl.scram-sha-512.sasl.jaas.config': scram,
      'listener.name.sasl.oauthbearer.sasl.jaas.config': `${SECURITY}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
      'listener.name.brief.sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.brief.plain.sasl.jaas.config': plain,
      'listener.name.brief.plain.connections.max.reauth.ms': String(SESSION_MS),
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'allow.everyone.if.no.acl.found': 'true',
      'super.users': 'User:ANONYMOUS',
    }),
  })
  return { brokers, at, ca: ca.cert, client, stranger }
}

/** An unsigned token, which is what a broker's built-in validator takes. */
export function tokenFor(sub, lifetimeMs = 600_000) {
  const part = (json) => Buffer.from(JSON.stringify(json)).toString('base64url')
  return `${part({ alg: 'none' })}.${part({ sub, exp: (Date.now() + lifetimeMs) / 1000 })}.`
}

function makeCertificates(folder) {
  const make = (name, ...more) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`]
    const args = ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-days', '2', '-out', `${name}.pem`, ...more]
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' })
    const read = (ending) => readFileSync(join(folder, `${name}.${ending}`), 'utf8')
    return { key: read('key'), cert: read('pem') }
  }
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE']
  return {
    ca: make('ca'),
    broker: make('broker', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1'),
    client: make('client', ...signed),
    stranger: make('stranger'),
  }
}
