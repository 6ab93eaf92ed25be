import { readFileSync } from 'node:fs'
import { type ConnectionOptions, rootCertificates } from 'node:tls'
import type { KafkaConfig, SaslConfig } from '../config/kafka-config.js'
import type { Section } from './section.js'

/** Gives the section that decides a setting of the client. */
export type Layers = (name: string) => Section

const UNSUPPORTED = {
  'Kerberos is not supported': ['sasl_gssapi_principal', 'sasl_gssapi_keytab'],
  'a separate authorization identity is not supported': ['sasl_plain_authzid'],
  "give the token in code, as kafka.sasl with the mechanism 'oauthbearer'": [
    'sasl_oauth_token_provider',
    ...['access_key_id', 'secret_key_id', 'aws_region', 'session_token'].map((name) => `sasl_aws_msk_iam_${name}`),
  ],
}

const anyHost = (): undefined => undefined

export function securityOf(at: Layers): Pick<KafkaConfig, 'ssl' | 'sasl'> {
  for (const [why, names] of Object.entries(UNSUPPORTED)) {
    for (const name of names) if (at(name).isSet(name)) at(name).refuse(name, why)
  }
  const ssl = tlsOf(at)
  const sasl = saslOf(at)
  const guard = at('sasl_over_ssl')
  if (guard.flag('sasl_over_ssl') !== false && sasl && !ssl) {
    guard.refuse('sasl_over_ssl', 'SASL is set but TLS is not. Add an ssl_ setting, or set this one to false')
  }
  return { ssl, sasl }
}

function tlsOf(at: Layers): ConnectionOptions | undefined {
  const text = (name: string): string | undefined => at(name).text(name)
  const pems = (name: string): string[] =>
    at(name)
      .texts(name)
      .map((pem) => pem.replaceAll('\\n', '\n'))
      .filter((pem) => pem.includes('-----BEGIN') || at(name).refuse(name, 'expected the PEM text itself, not a path'))
  const files = at('ssl_ca_cert_file_path')
  const ca = [...pems('ssl_ca_cert'), ...files.texts('ssl_ca_cert_file_path').flatMap((path) => readPem(files, path))]
  const cert = [...pems('ssl_client_cert'), ...pems('ssl_client_cert_chain')].join('\n')
  const [key] = pems('ssl_client_cert_key')
  const passphrase = text('ssl_client_cert_key_password')
  const usesSystem = at('ssl_ca_certs_from_system').flag('ssl_ca_certs_from_system')
  const checksHost = at('ssl_verify_hostname').flag('ssl_verify_hostname') !== false

  for (const name of cert || key || passphrase ? ['ssl_client_cert', 'ssl_client_cert_key'] : []) {
    if (!at(name).isSet(name)) at(name).refuse(name, 'is missing. A client certificate needs both it and its key')
  }
  if (usesSystem) {
    const why = "Node's own root certificates are trusted, not the system's. Add others with ssl_ca_cert_file_path"
    at('ssl_ca_certs_from_system').warn('ssl_ca_certs_from_system', why)
  }
  if (ca.length === 0 && !cert && !usesSystem) return undefined
  return {
    ...(ca.length > 0 && { ca: usesSystem ? [...ca, ...rootCertificates] : ca }),
    ...(cert && { cert, key, passphrase }),
    ...(!checksHost && { checkServerIdentity: anyHost }),
  }
}

function readPem(section: Section, path: string): string[] {
  try {
    return [readFileSync(path, 'utf8')]
  } catch (error) {
    return section.refuse('ssl_ca_cert_file_path', `cannot read the file (${(error as { code?: string }).code})`) ?? []
  }
}

function saslOf(at: Layers): SaslConfig | undefined {
  const account = (kind: string, ...more: string[]): { username: string; password: string } | undefined => {
    const names = ['username', 'password', ...more].map((name) => `sasl_${kind}_${name}`)
    const [username, password] = names.map((name) => at(name).text(name))
    for (const name of username || password ? names : []) {
      if (!at(name).isSet(name)) at(name).refuse(name, `is missing. Give all of ${names.join(', ')}, or none`)
    }
    return username && password ? { username, password } : undefined
  }
  const plain = account('plain')
  const scram = account('scram', 'mechanism')
  const hash = at('sasl_scram_mechanism').choice('sasl_scram_mechanism', ['sha256', 'sha512'])
  if (plain && scram) return at('sasl_scram_username').refuse('sasl_scram_username', 'give either PLAIN or SCRAM')
  if (scram) return { mechanism: hash === 'sha512' ? 'scram-sha-512' : 'scram-sha-256', ...scram }
  return plain && { mechanism: 'plain', ...plain }
}
