import type { OutgoingMessage } from './outgoing-message.js'

export interface PublishCall {
  readonly producer: string
  /** With its prefix. */
  readonly topic: string
  /** `custom` for a backend of the user's own. */
  readonly backend: string
  /** Not yet encoded. An interceptor may change them, or the list, before it calls `next`. */
  messages: OutgoingMessage[]
}

/** Runs around a publish. `next` encodes the messages and hands them to the backend. */
export type Interceptor = (call: PublishCall, next: () => Promise<void>) => Promise<void>

export function intercept(
  interceptors: readonly Interceptor[],
  call: PublishCall,
  publish: () => Promise<void>,
  from = 0,
): Promise<void> {
  const interceptor = interceptors[from]
  return interceptor ? interceptor(call, () => intercept(interceptors, call, publish, from + 1)) : publish()
}
