import type { ConnectionOptions } from 'node:tls'
import kafkajs, { type Logger } from 'kafkajs'
import Connection, { type ProtocolRequest } from 'kafkajs/src/network/connection.js'
import RequestQueue from 'kafkajs/src/network/requestQueue/index.js'

export interface SteadyConnectionOptions {
  logger: Logger
  requestTimeout: number
  resolveTls(): Promise<ConnectionOptions | undefined>
}

/** kafkajs re-arms this timer for ever, with a negative delay, when nothing is pending. */
class QuietQueue extends RequestQueue {
  override scheduleCheckPendingRequests(): void {
    if (this.pending.length > 0) super.scheduleCheckPendingRequests()
  }
}

/**
 * A kafkajs connection that has no timer and keeps no process alive while idle, opens one socket however many
 * callers wait, and drops a socket that has stopped answering.
 */
export class SteadyConnection extends Connection {
  readonly #resolveTls: SteadyConnectionOptions['resolveTls']
  #connecting: Promise<boolean> | undefined

  constructor(options: SteadyConnectionOptions) {
    super(options)
    this.#resolveTls = options.resolveTls
    this.requestQueue = new QuietQueue({ ...options, broker: this.broker, enforceRequestTimeout: false })
  }

  override connect(): Promise<boolean> {
    if (this.isConnected()) return Promise.resolve(true)
    this.#connecting ??= this.#open().finally(() => {
      this.#connecting = undefined
    })
    return this.#connecting
  }

  async #open(): Promise<boolean> {
    this.ssl = await this.#resolveTls()
    // Half a reply may be left from the last socket.
    this.chunks = []
    this.bytesBuffered = 0
    this.bytesNeeded = 4
    const connected = super.connect()
    // kafkajs never settles a connect whose socket closes without an error.
    const closed = new Promise<never>((_, reject) => {
      this.socket?.once('close', () => reject(this.#error('Closed connection')))
    })
    await Promise.race([connected, closed])
    this.socket?.setNoDelay(true).unref()
    return true
  }

  override async send<Reply>(request: ProtocolRequest<Reply>): Promise<Reply> {
    const timeoutMs = Math.max(this.requestTimeout, request.requestTimeout ?? 0)
    // This timer is also what keeps the process alive until the reply.
    const timer = setTimeout(() => {
      this.requestQueue.rejectAll(this.#error(`No reply to ${request.request.apiName} within ${timeoutMs} ms`))
      void this.disconnect()
    }, timeoutMs)
    try {
      return await super.send(request)
    } finally {
      clearTimeout(timer)
    }
  }

  /** Does not wait for replies: requests in flight reject. */
  override disconnect(): Promise<boolean> {
    this.requestQueue.rejectAll(this.#error('Closed connection'))
    const { socket } = this
    this.socket = undefined
    // Late events of this socket would otherwise close the next one.
    socket?.removeAllListeners('data').removeAllListeners('end')
    if (this.#connecting) socket?.destroy(new Error('Closed connection'))
    else socket?.removeAllListeners('error').on('error', ignore).destroy()
    return super.disconnect()
  }

  /** A request that starts while the socket is closing must not be written to it. */
  override isConnected(): boolean {
    return this.socket !== undefined && super.isConnected()
  }

  /** kafkajs renews a sign-in 10 s before its end, so a shorter one at each request, which the broker refuses. */
  override isAuthenticated(): boolean {
    this.reauthenticationThreshold = Math.min(10_000, this.sessionLifetime.toNumber() / 5)
    return super.isAuthenticated()
  }

  #error(message: string): Error {
    return new kafkajs.KafkaJSConnectionError(message, { broker: this.broker })
  }
}

function ignore(): void {}
