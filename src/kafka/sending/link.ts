import type { Address } from '../connection-settings.js'

/** One version of one of Kafka's requests. */
export interface Api {
  name: string
  key: number
  version: number
}

/** One open, signed-in connection to a broker: all that sending asks of a client library. */
export interface Link {
  /** False once it has closed, or its sign-in is about to run out. */
  readonly usable: boolean
  /** Sends what follows the client id in a request, and gives what follows the correlation id in the reply. */
  request(api: Api, body: Buffer): Promise<Buffer>
  /** Requests in flight reject. */
  close(): void
}

/** Each error, here and from the link, is a DeimosError that names the address. The signal ends the attempt. */
export type OpenLink = (address: Address, signal: AbortSignal) => Promise<Link>
