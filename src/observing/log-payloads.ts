import { isUtf8 } from 'node:buffer'
import type { PayloadLog } from '../config/observing-config.js'
import type { Features } from '../features.js'
import { Guard } from './guard.js'

interface Message {
  key?: unknown
  payload: unknown
  headers?: Readonly<Record<string, unknown>> | undefined
}

const SECRET_HEADER = /auth|token|secret|passw|credential|cookie|api.?key|signature/i

/** Logs a line for each publish, relayed batch and handler call, with as much as `logPayloads` allows. */
export function logPayloads({ runtime, consumers }: Features): void {
  const { settings, instruments, logger } = runtime
  if (settings.logPayloads === 'none') return
  const given = settings.logPayloads
  const modes = new Map(Object.entries(typeof given === 'string' ? { '*': given } : given))
  const modeOf = (topic: string): PayloadLog => modes.get(topic) ?? modes.get('*') ?? 'none'
  const guard = new Guard(logger, 'Logging a payload')

  instruments.on('producer.published', ({ producer, topic, backend, messages, originals }) => {
    const mode = modeOf(topic)
    if (mode === 'none') return
    const whole = originals.map((original, at) => ({ ...original, headers: messages[at]?.headers }))
    logger.info({ producer, topic, backend, ...shown(whole, mode) }, 'Published')
  })
  // The relay has only bytes, and their publish has shown the rest.
  instruments.on('relay.sent', ({ topic, messages }) => {
    if (modeOf(topic) !== 'none') logger.info({ topic, count: messages.length }, 'Relayed')
  })
  consumers.middleware.unshift(({ messages, metadata }, next) => {
    const { consumer, topic, partition, retryCount } = metadata
    const mode = modeOf(topic)
    const place = { consumer, topic, partition, offset: messages[0]?.offset, retryCount }
    if (mode !== 'none') guard.run(() => logger.info({ ...place, ...shown(messages, mode) }, 'Consuming'))
    return next()
  })
}

function shown(messages: readonly Message[], mode: PayloadLog): object {
  const count = messages.length
  if (mode === 'keys') return { count, keys: messages.map(({ key }) => readable(key ?? null)) }
  if (mode === 'headers') return { count, headers: messages.map(headersOf) }
  if (mode !== 'full') return { count }
  return {
    count,
    messages: messages.map((each) => ({
      key: readable(each.key ?? null),
      headers: headersOf(each),
      payload: each.payload,
    })),
  }
}

function headersOf({ headers = {} }: Message): object {
  const entries = Object.entries(headers)
  return Object.fromEntries(
    entries.map(([name, value]) => [name, SECRET_HEADER.test(name) ? '[hidden]' : readable(value)]),
  )
}

function readable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(readable)
  if (!Buffer.isBuffer(value)) return value
  return isUtf8(value) ? value.toString() : `0x${value.toString('hex')}`
}
