import { isIP } from 'node:net'
import type { Connection, Reader } from '@platformatic/kafka'
import type { KafkaSettings } from '../../config/kafka-config.js'
import { formatAddress, resolveTls } from '../connection-settings.js'
import type { OpenLink } from '../sending/link.js'
import { fromPlatformatic } from './errors.js'
import { loadPlatformatic } from './library.js'
import { saslOptions } from './sasl.js'

/** A connection is replaced once this share of its sign-in's lifetime has passed. */
const LIFETIME_USED = 0.8
const KEEP_ALIVE_MS = 60_000

/** Links on the connections of @platformatic/kafka, 1.35 or 2.x. */
export function platformaticLinks(settings: KafkaSettings): OpenLink {
  return async (address, signal) => {
    const library = await loadPlatformatic()
    const tls = await resolveTls(settings)
    let usableUntil = Number.POSITIVE_INFINITY
    const onLifetime = (ms: number): void => {
      usableUntil = performance.now() + ms * LIFETIME_USED
    }
    const connection = new library.Connection(settings.clientId, {
      connectTimeout: settings.connectTimeoutMs,
      requestTimeout: settings.requestTimeoutMs,
      // Requests are bounded before they get here, and only those in flight have a timeout.
      maxInflights: 2 ** 30,
      tls,
      tlsServerName: tls !== undefined && !tls.servername && !isIP(address.host),
      sasl: settings.sasl && (await saslOptions(library, settings.sasl, onLifetime)),
    })
    // The requests in flight get the error, and the event only adds its reason.
    let socketError: Error | undefined
    connection.on('error', (error) => {
      socketError ??= error
    })
    const failure = (error: unknown): Error => fromPlatformatic(socketError ?? error, formatAddress(address))
    const close = (): void => void connection.socket?.destroy(new Error('Closed connection'))

    signal.throwIfAborted()
    signal.addEventListener('abort', close)
    try {
      await connect(connection, address.host, address.port)
    } catch (error) {
      close()
      throw failure(error)
    } finally {
      signal.removeEventListener('abort', close)
    }
    connection.socket.setKeepAlive(true, KEEP_ALIVE_MS).unref()
    return {
      get usable() {
        return connection.isConnected() && connection.socket.writable && performance.now() < usableUntil
      },
      request: ({ key, version }, body) =>
        new Promise((resolve, reject) => {
          const write = () => library.Writer.create().append(body)
          connection.send(key, version, write, readAll, false, false, (error, reply) =>
            error ? reject(failure(error)) : resolve(reply as Buffer),
          )
        }),
      close,
    }
  }
}

/** With a callback, since the promise form leaves a rejection unhandled when `connect` throws. */
function connect(connection: Connection, host: string, port: number): Promise<void> {
  return new Promise((resolve, reject) =>
    connection.connect(host, port, (error) => (error ? reject(error) : resolve())),
  )
}

function readAll(_correlationId: number, _key: number, _version: number, reader: Reader): Buffer {
  return reader.buffer.slice(0, reader.length)
}
