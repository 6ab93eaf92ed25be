import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

const OFF = [
  'DD_INSTRUMENTATION_TELEMETRY_ENABLED',
  'DD_REMOTE_CONFIGURATION_ENABLED',
  'DD_CRASHTRACKING_ENABLED',
  'DD_PROFILING_ENABLED',
  'DD_RUNTIME_METRICS_ENABLED',
  'DD_DATA_STREAMS_ENABLED',
  'DD_DYNAMIC_INSTRUMENTATION_ENABLED',
  'DD_APPSEC_ENABLED',
  'DD_IAST_ENABLED',
  'DD_AI_GUARD_ENABLED',
  'DD_LLMOBS_ENABLED',
  'DD_FEATURE_FLAGS_ENABLED',
  'DD_AGENTLESS_ENABLED',
  'DD_AGENTLESS_LOG_SUBMISSION_ENABLED',
  'DD_LOGS_OTEL_ENABLED',
  'DD_METRICS_OTEL_ENABLED',
  'DD_TRACE_STATS_COMPUTATION_ENABLED',
  'DD_TRACE_STARTUP_LOGS',
]

/** Stands in for the Datadog agent on loopback. With `env`, dd-trace sends only traces, and only here. */
export async function agentForTest() {
  const spans = []
  const paths = new Set()
  const server = createServer(async (request, response) => {
    const body = await buffer(request)
    paths.add(request.url)
    if (request.url === '/v0.4/traces') spans.push(...readMessagePack(body).flat())
    response.end('{}')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const inherited = Object.keys(process.env).filter((name) => /^(DD|OTEL)_/.test(name))
  const env = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    ...Object.fromEntries(OFF.map((name) => [name, 'false'])),
    DD_TRACE_AGENT_URL: `http://127.0.0.1:${server.address().port}`,
    DD_TRACE_AGENT_PROTOCOL_VERSION: '0.4',
  }
  return { spans, paths, env }
}

/** The part of MessagePack that traces use. 64-bit integers, which ids are, become bigints. */
function readMessagePack(bytes) {
  let at = 0
  const take = (length) => {
    at += length
    return bytes.subarray(at - length, at)
  }
  const unsigned = (length) => (length === 8 ? take(8).readBigUInt64BE() : take(length).readUIntBE(0, length))
  const list = (length) => Array.from({ length }, read)
  const map = (length) => Object.fromEntries(Array.from({ length }, () => [read(), read()]))
  function read() {
    const type = unsigned(1)
    if (type < 0x80) return type
    if (type < 0x90) return map(type - 0x80)
    if (type < 0xa0) return list(type - 0x90)
    if (type < 0xc0) return String(take(type - 0xa0))
    if (type >= 0xe0) return type - 0x100
    if (type === 0xc0) return null
    if (type === 0xc2 || type === 0xc3) return type === 0xc3
    if (type >= 0xc4 && type <= 0xc6) return take(unsigned(2 ** (type - 0xc4)))
    if (type === 0xcb) return take(8).readDoubleBE()
    if (type >= 0xcc && type <= 0xcf) return unsigned(2 ** (type - 0xcc))
    if (type >= 0xd0 && type <= 0xd2) return take(2 ** (type - 0xd0)).readIntBE(0, 2 ** (type - 0xd0))
    if (type === 0xd3) return take(8).readBigInt64BE()
    if (type >= 0xd9 && type <= 0xdb) return String(take(unsigned(2 ** (type - 0xd9))))
    if (type === 0xdc || type === 0xdd) return list(unsigned(type === 0xdc ? 2 : 4))
    if (type === 0xde || type === 0xdf) return map(unsigned(type === 0xde ? 2 : 4))
    throw new Error(`Unexpected MessagePack type 0x${type.toString(16)}`)
  }
  return read()
}
