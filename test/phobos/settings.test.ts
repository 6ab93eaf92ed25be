import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { rootCertificates } from 'node:tls'
import { expect, test } from 'vitest'
import { fromPhobos } from '../../src/phobos/from-phobos.js'
import { folderWith, KAFKA, listener, load, problemOf } from './support.js'

const FULL = readFileSync(new URL('full.yml', import.meta.url), 'utf8')
const PEM = (name) => `-----BEGIN ${name}-----\nabc\n-----END ${name}-----`

test('the client and the producer get their settings, in milliseconds', async () => {
  expect(await load(FULL)).toMatchObject({
    logLevel: 'error',
    schemas: { backend: 'plain' },
    kafka: {
      brokers: ['one.invalid:9093', 'two.invalid:9092'],
      clientId: 'café',
      connectTimeoutMs: 25_000,
      requestTimeoutMs: 12_500,
      ssl: false,
      compression: 'snappy',
      partitioner: 'crc32',
    },
    producers: {
      buffer: { maxMessages: 700, maxBytes: 1e7, deliverAtMessages: 50, deliverEveryMs: 2000, whenFull: 'error' },
    },
  })
})

test("a listener takes the consumer's settings and the backoff, unless it has its own", async () => {
  expect((await load(FULL)).listeners).toMatchObject([
    {
      topic: 'orders',
      groupId: 'mailer',
      concurrency: 1,
      startFrom: 'beginning',
      fetch: { minBytes: 1, maxBytesPerPartition: 1_048_576, maxWaitMs: 1000 },
      retry: { minMs: 2000, maxMs: 30_000, attempts: undefined },
      commit: { everyMs: 7000, everyMessages: 100 },
      sessionTimeoutMs: 45_000,
      heartbeatEveryMs: 9000,
    },
    {
      topic: 'orders',
      groupId: 'audit',
      concurrency: 4,
      startFrom: 'end',
      fetch: { minBytes: 64, maxBytesPerPartition: 524_288, maxWaitMs: 250 },
      retry: { minMs: 500, maxMs: 10_000 },
      commit: { everyMs: 15_000, everyMessages: undefined },
      sessionTimeoutMs: 60_000,
      heartbeatEveryMs: 20_000,
    },
  ])
})

test('each setting that is not honoured is named, and no other', async () => {
  expect((await load(FULL)).named.sort()).toEqual([
    'kafka.connect_timeout',
    'listeners[1].offset_retention_time',
    'logger.file',
    'logger.ruby_kafka',
    'logger.stdout_json',
    'producer.ack_timeout',
    'producer.max_retries',
    'producer.persistent_connections',
    'producer.retry_backoff',
  ])
})

test.each([
  ['producer.required_acks', 'producer: { required_acks: 1 }'],
  ['producer.compression_threshold', 'producer: { compression_threshold: 10 }'],
  ['producer.delivery_threshold', 'producer: { delivery_threshold: 10 }'],
  ['consumer.offset_commit_interval', 'consumer: { offset_commit_interval: 0 }'],
  ['consumer.fetcher_max_queue_size', 'consumer: { fetcher_max_queue_size: 5 }'],
  ['kafka.client_id', 'producer: { kafka: { client_id: other } }'],
  ['logger.level', 'logger: { level: fatal }'],
  ['defaults', 'defaults: &defaults { topic: t }'],
])('%s gets a warning', async (name, yaml) => {
  expect((await load(KAFKA + yaml)).named).toEqual([name])
})

test.each([
  ['  sasl_gssapi_principal: me', 'kafka.sasl_gssapi_principal: Kerberos'],
  ['  sasl_plain_username: me\n  sasl_plain_password: x', 'kafka.sasl_over_ssl: SASL is set but TLS is not'],
  ['  sasl_scram_username: me\n  sasl_scram_password: x', 'kafka.sasl_scram_mechanism: is missing'],
  ['  ssl_ca_cert: ca.pem', 'kafka.ssl_ca_cert: expected the PEM text'],
  ['  ssl_ca_cert_file_path: no-such.pem', 'cannot read the file (ENOENT)'],
  [`  ssl_client_cert: ${JSON.stringify(PEM('C'))}`, 'kafka.ssl_client_cert_key: is missing'],
  ['  clientid: x', 'kafka.clientid: unknown setting (did you mean "client_id"?)'],
  ['  connect_timeout: 5s', 'kafka.connect_timeout: expected a number of seconds'],
  ['  connect_timeout: 1,5', 'kafka.connect_timeout: expected a number of seconds'],
  ['  connect_timeout: 9999999', 'kafka.connect_timeout: expected a number of seconds'],
  ['consumer: { kafka: { seed_brokers: other.invalid } }', 'kafka.seed_brokers: producer.kafka and consumer.kafka'],
  ['producer: { transactional: true }', 'producer.transactional: wrap'],
  ['producer: { compression_codec: zip }', 'producer.compression_codec: expected one of gzip'],
  ['backoff: { min_ms: 010 }', 'backoff.min_ms: expected a whole number'],
  ['backoff: 5', 'backoff: expected "name: value" lines'],
  ['listeners: { topic: t }', 'listeners: expected a list'],
  ['listeners: [{ handler: Handler, topic: t }]', 'listeners[0].group_id: is missing'],
  ['listeners: &a [*a]', 'listeners[0]: expected "name: value" lines'],
  [listener('max_concurency: 2'), 'did you mean "max_concurrency"?'],
  [listener('max_concurrency: 0'), 'listeners[0].max_concurrency: expected a whole number from 1'],
  [listener('force_encoding: SHIFT_JIS'), 'listeners[0].force_encoding: expected one of'],
  [listener('start_from_beginning: maybe'), 'expected true or false'],
  [listener('session_timeout: 5, heartbeat_interval: 5'), 'listeners[0]: Invalid group "g"'],
  ['  seed_brokers: again', 'line 3: invalid YAML (duplicate key)'],
  ['\tclient_id: x', 'line 3: invalid YAML'],
  ['  client_id: !ruby/object:Thing x', 'line 3: invalid YAML (tag resolve failed)'],
  ['  client_id: *nowhere', 'has no anchor'],
  ['---\nkafka: {}', 'line 3: a second YAML document'],
])('%j is refused', async (yaml, text) => {
  const problem = await problemOf(KAFKA + yaml)
  expect(problem).toContain(text)
  expect(problem).toMatch(/^CONFIG_INVALID Cannot use .*phobos\.yml:/)
})

test('all the problems of a file are listed at once', async () => {
  const problem = await problemOf('kafak: {}\nbackoff: { min_ms: x, max_ms: y }')
  for (const text of ['min_ms:', 'max_ms:', 'seed_brokers: is missing', 'did you mean "kafka"?']) {
    expect(problem).toContain(text)
  }
})

test('a file that is missing, empty or too large is refused', async () => {
  await expect(fromPhobos('no-such.yml')).rejects.toThrow('Cannot use no-such.yml: ENOENT')
  await expect(fromPhobos('a.yml', { handler: {} })).rejects.toThrow('did you mean "handlers"?')
  expect(await problemOf('# nothing\n')).toContain('it is empty')
  expect(await problemOf('#'.repeat(1_000_001))).toContain('larger than')
})

test('TLS and SASL are converted, and their secrets stay as they are written and out of sight', async () => {
  const file = join(folderWith({ 'ca.pem': PEM('FILE') }), 'ca.pem')
  const yaml = `${KAFKA}  ssl_ca_cert: <%= ENV['CA'] %>
  ssl_ca_cert_file_path: ${file}
  ssl_ca_certs_from_system: true
  ssl_client_cert: ${JSON.stringify(PEM('CERT'))}
  ssl_client_cert_chain: ${JSON.stringify(PEM('CHAIN'))}
  ssl_client_cert_key: |-\n${PEM('KEY').replace(/^/gm, '    ')}
  ssl_client_cert_key_password: 0x7777
  ssl_verify_hostname: false
  sasl_scram_username: no
  sasl_scram_password: 0123456
  sasl_scram_mechanism: sha512`
  const { kafka, deimos, named } = await load(yaml, { env: { CA: PEM('CA').replaceAll('\n', '\\n') } })
  expect(kafka.sasl).toEqual({ mechanism: 'scram-sha-512', username: 'no', password: '0123456' })
  expect(kafka.ssl).toEqual({
    ca: [PEM('CA'), PEM('FILE'), ...rootCertificates],
    cert: `${PEM('CERT')}\n${PEM('CHAIN')}`,
    key: PEM('KEY'),
    passphrase: '0x7777',
    checkServerIdentity: expect.any(Function),
  })
  expect(named).toEqual(['kafka.ssl_ca_certs_from_system'])
  expect(JSON.stringify(deimos.config)).not.toMatch(/0123456|0x7777|BEGIN KEY/)
})

test.each([
  '  sasl_plain_password: "hunter2',
  '  sasl_plain_password: [hunter2]',
  '  sasl_plain_password: *hunter2',
  '  sasl_plain_password: !hunter2 x',
  'producer: { kafka: { sasl_plain_password:hunter2 } }',
  "  sasl_plain_password: <%= ENV['A'] || 'hunter2'.reverse %>",
  'consumer: { kafka: { seed_brokers: "me:hunter2@host" } }',
])('the refusal of %j does not quote the secret', async (yaml) => {
  expect(await problemOf(KAFKA + yaml)).toMatch(/^CONFIG_INVALID (?!.*hunter2)/s)
})

test('config from code wins over the file', async () => {
  const config = { kafka: { brokers: ['code.invalid:1'] }, schemas: { backend: 'json' } }
  expect(await load('kafka: { client_id: file }', { config })).toMatchObject({ ...config, kafka: { clientId: 'file' } })
})

test.each([
  ['a byte-order mark and CRLF', Buffer.from(`\ufeff${FULL.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${FULL}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(FULL, 'utf16le').swap16()],
  ['document markers', `---\n${FULL}---\n`],
  ['symbols as keys', FULL.replace(/^(\s*)(\w+):/gm, '$1:$2:')],
])('a file with %s reads the same', async (_, bytes) => {
  expect((await load(bytes)).deimos.config.kafka).toEqual((await load(FULL)).deimos.config.kafka)
})

test('a legacy code page is refused, with its line', async () => {
  expect(await problemOf(Buffer.from(`${KAFKA}  client_id: café`, 'latin1'))).toContain('line 3: a character is not')
})
