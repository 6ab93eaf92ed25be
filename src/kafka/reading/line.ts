import Broker from 'kafkajs/src/broker/index.js'
import type Connection from 'kafkajs/src/network/connection.js'
import type { ProtocolRequest } from 'kafkajs/src/network/connection.js'
import apiKeys from 'kafkajs/src/protocol/requests/apiKeys.js'
import protocol from 'kafkajs/src/protocol/requests/index.js'
import { onAbort, unlessAborted } from '../../async/unless-aborted.js'
import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import { connectionError } from '../connection-errors.js'
import { type Address, formatAddress } from '../connection-settings.js'
import { kafkajsLogger, SteadyConnectionPool } from '../kafkajs/connection-pool.js'
import { fromKafkajs } from '../kafkajs/errors.js'
import type { Apis } from './apis.js'

export interface LineContext {
  settings: KafkaSettings
  logger: Logger
}

interface Session {
  connection: Connection
  versions: unknown
}

/**
 * One connection to a broker, opened on demand and again after it breaks. A broker answers a connection's requests
 * in turn, so whatever must not wait gets a line of its own.
 */
export class Line {
  readonly address: string
  readonly #target: Address
  readonly #context: LineContext
  readonly #closed: AbortSignal
  #session: Session | undefined
  #opening: Promise<Session> | undefined

  constructor({ host, port }: Address, context: LineContext, closed: AbortSignal) {
    this.#target = { host, port }
    this.address = formatAddress(this.#target)
    this.#context = context
    this.#closed = closed
    onAbort(closed, () => void this.#session?.connection.disconnect())
  }

  /** Leaves the error codes in the reply to the caller. `holdMs` is how long the broker may hold the request. */
  ask<Name extends keyof Apis>(name: Name, args: Apis[Name]['args'], holdMs = 0): Promise<Apis[Name]['reply']> {
    return this.exchange(name, holdMs, (versions) => {
      const build = protocol.lookup(versions)(apiKeys[name] as number, protocol.requests[name] as never)
      const { request, response } = build(args)
      return { request, decode: response.decode as (payload: Buffer) => Promise<Apis[Name]['reply']> }
    })
  }

  async exchange<Reply>(
    name: string,
    holdMs: number,
    build: (versions: unknown) => {
      request: ProtocolRequest<Reply>['request']
      decode(payload: Buffer): Promise<Reply>
    },
  ): Promise<Reply> {
    try {
      const { connection, versions } = await this.#connected()
      const { request, decode } = build(versions)
      const requestTimeout = Math.min(this.#context.settings.requestTimeoutMs + holdMs, 2 ** 31 - 1)
      return await connection.send({ request, response: { decode, parse: async (reply) => reply }, requestTimeout })
    } catch (error) {
      this.#closed.throwIfAborted()
      throw fromKafkajs(error, `answer ${name}`, this.address)
    }
  }

  async #connected(): Promise<Session> {
    this.#closed.throwIfAborted()
    if (this.#session?.connection.isConnected()) return this.#session
    this.#opening ??= this.#open().finally(() => {
      this.#opening = undefined
    })
    return await this.#opening
  }

  async #open(): Promise<Session> {
    const { settings, logger } = this.#context
    const connectionPool = new SteadyConnectionPool(this.#target, settings, logger)
    const connection = connectionPool.pool[0] as Connection
    const broker: Broker & { versions?: unknown } = new Broker({ connectionPool, logger: kafkajsLogger(logger) })
    // The time limit covers the greeting and the sign-in too, as a port may accept and then stay silent.
    const attempt = new AbortController()
    const giveUp = (): void =>
      attempt.abort(connectionError(this.address, `no answer in ${settings.connectTimeoutMs} ms`))
    const timer = setTimeout(giveUp, settings.connectTimeoutMs)
    const forget = onAbort(this.#closed, giveUp)
    const connecting = broker.connect()
    try {
      await unlessAborted(connecting, attempt.signal)
      this.#closed.throwIfAborted()
      this.#session = { connection, versions: broker.versions }
      return this.#session
    } catch (error) {
      const drop = (): void => void connection.disconnect()
      drop()
      // The socket may be yet to open, while a secret is being looked up.
      connecting.then(drop, drop)
      throw error
    } finally {
      clearTimeout(timer)
      forget()
    }
  }
}

/** One line to each broker that is asked for. */
export class Lines {
  readonly #lines = new Map<string, Line>()
  readonly #context: LineContext
  readonly #closed: AbortSignal

  constructor(context: LineContext, closed: AbortSignal) {
    this.#context = context
    this.#closed = closed
  }

  to(address: Address): Line {
    const name = formatAddress(address)
    const line = this.#lines.get(name) ?? new Line(address, this.#context, this.#closed)
    this.#lines.set(name, line)
    return line
  }
}
