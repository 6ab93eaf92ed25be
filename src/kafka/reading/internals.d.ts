// The parts of kafkajs 2.2.4 that only reading uses.

declare module 'kafkajs/src/protocol/requests/index.js' {
  import type { ProtocolRequest } from 'kafkajs/src/network/connection.js'

  type Build = (args: object) => ProtocolRequest<unknown>
  interface Definition {
    protocol(choice: { version: number }): Build
  }
  const protocol: {
    requests: Record<string, Definition> & { Fetch: Definition }
    /** Picks the newest version that both sides know. */
    lookup(versions: unknown): (apiKey: number, definition: Definition) => Build
  }
  export default protocol
}

declare module 'kafkajs/src/protocol/requests/apiKeys.js' {
  const apiKeys: Record<string, number>
  export default apiKeys
}

declare module 'kafkajs/src/protocol/error.js' {
  const errors: { createErrorFromCode(code: number): Error }
  export default errors
}
