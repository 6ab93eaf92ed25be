// The parts of kafkajs 2.2.4 that it does not export, as far as Deimos uses them. The version is pinned for this.

declare module 'kafkajs/src/network/requestQueue/index.js' {
  export default class RequestQueue {
    constructor(options: object)
    pending: unknown[]
    scheduleCheckPendingRequests(): void
    rejectAll(error: Error): void
    destroy(): void
  }
}

declare module 'kafkajs/src/network/connection.js' {
  import type { Socket } from 'node:net'
  import type RequestQueue from 'kafkajs/src/network/requestQueue/index.js'

  export interface ProtocolRequest<Reply> {
    request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<unknown> }
    response: { decode(payload: Buffer): Promise<unknown>; parse(decoded: never): Promise<Reply> }
    requestTimeout?: number | null | undefined
  }

  export default class Connection {
    constructor(options: object)
    broker: string
    ssl: unknown
    socket: Socket | undefined
    requestQueue: RequestQueue
    requestTimeout: number
    chunks: Buffer[]
    bytesBuffered: number
    bytesNeeded: number
    sessionLifetime: { toNumber(): number }
    reauthenticationThreshold: number
    isAuthenticated(): boolean
    isConnected(): boolean
    connect(): Promise<boolean>
    disconnect(): Promise<boolean>
    send<Reply>(request: ProtocolRequest<Reply>): Promise<Reply>
  }
}

declare module 'kafkajs/src/network/connectionPool.js' {
  import type Connection from 'kafkajs/src/network/connection.js'

  export default class ConnectionPool {
    constructor(options: object)
    pool: Connection[]
  }
}

declare module 'kafkajs/src/network/socketFactory.js' {
  export default function socketFactory(): import('kafkajs').ISocketFactory
}

declare module 'kafkajs/src/broker/saslAuthenticator/*' {
  import type { AuthenticationProviderArgs, Authenticator } from 'kafkajs'

  export default function provider(sasl: object): (args: AuthenticationProviderArgs) => Authenticator
}

declare module 'kafkajs/src/broker/index.js' {
  export default class Broker {
    constructor(options: object)
    connect(): Promise<void>
  }
}
