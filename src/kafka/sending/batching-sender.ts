import type { EncodedMessage } from '../messages.js'
import type { Refusal, Sender } from '../sender.js'
import { BatchCarrier } from './batch-carrier.js'
import type { SenderContext } from './partition-sequence.js'
import type { ProducerSession } from './producer-session.js'
import type { Retrier } from './retrier.js'
import { SendCall } from './send-call.js'
import type { SendingContext } from './sending-context.js'
import type { Stopper } from './stopper.js'
import { type Run, TopicRouter } from './topic-router.js'

export interface BatchingOptions {
  session: ProducerSession
  retrier: Retrier
  stopper: Stopper
  deliveryTimeoutMs: number
}

/** Takes calls, hands their messages to each topic's router, and fails those that wait too long. */
export class BatchingSender implements Sender {
  readonly #context: SenderContext
  readonly #stopper: Stopper
  readonly #timeoutMs: number
  readonly #routers = new Map<string, TopicRouter>()
  readonly #calls = new Set<SendCall>()
  /** One timer watches all calls, and keeps the process alive while there are any. */
  #timer: NodeJS.Timeout | undefined

  constructor(context: SendingContext, { session, retrier, stopper, deliveryTimeoutMs }: BatchingOptions) {
    this.#context = { ...context, session, retrier, carrier: new BatchCarrier(context, session.transactionalId) }
    this.#stopper = stopper
    this.#timeoutMs = deliveryTimeoutMs
    stopper.signal.addEventListener('abort', () => {
      for (const call of this.#calls) call.fail(stopper.signal.reason)
    })
  }

  send(messages: readonly EncodedMessage[]): Promise<Refusal[]> {
    const { signal } = this.#stopper
    if (signal.aborted) return Promise.reject(signal.reason)
    if (messages.length === 0) return Promise.resolve([])
    const call = new SendCall(messages, this.#forget)
    this.#calls.add(call)
    this.#timer ??= setTimeout(this.#expire, this.#timeoutMs)
    try {
      for (const run of runsOf(call)) this.#routerOf(messages[run.from] as EncodedMessage).add(run)
    } catch (error) {
      call.fail(error)
    }
    return call.result
  }

  async close(): Promise<void> {
    this.#stopper.stop()
  }

  #routerOf({ topic }: EncodedMessage): TopicRouter {
    let router = this.#routers.get(topic)
    if (!router) {
      router = new TopicRouter(this.#context, topic)
      this.#routers.set(topic, router)
    }
    return router
  }

  readonly #forget = (call: SendCall): void => {
    this.#calls.delete(call)
    if (this.#calls.size > 0) return
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  readonly #expire = (): void => {
    const now = performance.now()
    let soonestMs = Number.POSITIVE_INFINITY
    for (const call of this.#calls) {
      const leftMs = call.progressAt + this.#timeoutMs - now
      if (leftMs > 0) soonestMs = Math.min(soonestMs, leftMs)
      else call.fail(this.#context.retrier.timedOut(this.#timeoutMs, new Set(call.messages.map(({ topic }) => topic))))
    }
    // The floor keeps a long line of calls from being scanned once for each of them.
    if (this.#calls.size > 0) this.#timer = setTimeout(this.#expire, Math.max(soonestMs, this.#timeoutMs / 100))
  }
}

function runsOf(call: SendCall): Run[] {
  const { messages } = call
  const runs: Run[] = []
  for (let from = 0, to = 1; from < messages.length; to++) {
    if (to < messages.length && messages[to]?.topic === messages[from]?.topic) continue
    runs.push({ call, from, to })
    from = to
  }
  return runs
}
