import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { StatsD } from 'hot-shots'
import { onTestFinished } from 'vitest'

/** A UDP socket on loopback, and a hot-shots client that sends only to it. */
export async function statsdForTest(options = {}) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4_000_000 })
  const lines = []
  socket.on('message', (datagram) => lines.push(...String(datagram).split('\n').filter(Boolean)))
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  const client = new StatsD({
    host: '127.0.0.1',
    port: socket.address().port,
    prefix: 'deimos.',
    includeDataDogTags: false,
    datadog: false,
    ...options,
  })
  onTestFinished(async () => {
    await new Promise((resolve) => client.close(resolve))
    socket.close()
  })
  /** The values of the lines `NAME:value|SUFFIX`. */
  const values = (name, suffix) =>
    lines.flatMap((line) => {
      const [, found, value, rest] = /^deimos\.([^:]+):([^|]+)\|(.*)$/.exec(line)
      return found === name && rest === suffix ? [Number(value)] : []
    })
  const sum = (name, tags) => values(name, `c|#${tags}`).reduce((total, value) => total + value, 0)
  return { client, lines, values, sum }
}

/** A logger that keeps its lines. */
export function loggerForTest() {
  const lines = []
  const at = (level) => (fields, message) => lines.push({ level, message, ...fields })
  return { lines, logger: { debug() {}, info: at('info'), warn: at('warn'), error: at('error') } }
}

/** A promise that the test resolves. */
export function latch() {
  let open: () => void
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  onTestFinished(() => open())
  return { opened, open }
}
