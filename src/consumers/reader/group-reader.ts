import { setImmediate } from 'node:timers/promises'
import { DeimosError } from '../../errors.js'
import type { PartitionOffset } from '../../kafka/messages.js'
import type { Runtime } from '../../runtime.js'
import type { PartitionFilter, SeekPosition } from '../consumer.js'
import { seekClaims } from '../group/claim.js'
import { membershipOf } from '../group/membership.js'
import { MessageDecoder } from '../message-decoder.js'
import { parseArgument } from '../partition-filter.js'
import { Subscription } from '../subscription.js'
import { nextOptions, type Reader, type ReaderBatch, type ReaderSettings } from './reader.js'
import { ReaderSession, type ReaderTurn } from './reader-session.js'

export class GroupReader implements Reader {
  readonly #runtime: Runtime
  readonly #settings: ReaderSettings
  readonly #decoder: MessageDecoder
  readonly #session: ReaderSession
  readonly #onClosed: () => void
  /** The turn of the oldest batch that was given and does not count as handled yet. */
  #unsettled: ReaderTurn | undefined
  #nextClaim = 0
  #isReading = false

  constructor(runtime: Runtime, settings: ReaderSettings, onClosed: () => void) {
    const subscription = new Subscription(settings.topic)
    this.#runtime = runtime
    this.#settings = settings
    this.#onClosed = onClosed
    this.#decoder = new MessageDecoder(runtime.schemas, settings)
    this.#decoder.codec(subscription.names[0] ?? subscription.label)
    this.#session = new ReaderSession(runtime, settings, membershipOf(settings.groupId, [settings]), subscription)
  }

  async next(options: Parameters<Reader['next']>[0] = {}): Promise<ReaderBatch | undefined> {
    const { waitMs = Number.POSITIVE_INFINITY, signal } = parseArgument(nextOptions, options, 'next')
    this.#refuseWhileReading()
    this.#isReading = true
    try {
      return await this.#next(performance.now() + waitMs, signal)
    } finally {
      this.#isReading = false
    }
  }

  async commit(): Promise<void> {
    const { turn } = this.#session
    const isLate = this.#unsettled !== undefined && this.#unsettled !== turn
    this.#settle()
    const committing = turn?.committer.commit()
    this.#handBack()
    await committing
    if (!isLate) return
    const message = `Group "${this.#settings.groupId}" moved on before this commit, so some messages will be read again.`
    throw new DeimosError('GROUP_REBALANCED', message)
  }

  async claimed(): Promise<PartitionOffset[]> {
    const claims = (await this.#session.joined())?.claims ?? []
    return claims.map(({ cursor, position }) => ({ ...cursor.at, offset: position }))
  }

  async seek(which: PartitionFilter & { to: SeekPosition }): Promise<void> {
    await this.#session.joined()
    await seekClaims(this.#runtime, () => this.#session.turn?.claims ?? [], which)
  }

  async close(): Promise<void> {
    await this.#session.leave()
    this.#onClosed()
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ReaderBatch> {
    try {
      for (let batch = await this.next(); batch; batch = await this.next()) yield batch
    } finally {
      await this.close()
    }
  }

  async #next(deadline: number, signal: AbortSignal | undefined): Promise<ReaderBatch | undefined> {
    const session = this.#session
    for (;;) {
      if (!this.#settings.commit.manual) this.#settle()
      this.#handBack()
      // A caller that never waits for I/O would otherwise hold up heartbeats and fetches.
      await setImmediate()
      signal?.throwIfAborted()
      if (session.hasLeft) return undefined
      session.join()
      const batch = session.turn?.ended.aborted === false && (await this.#read(session.turn))
      if (batch) return batch
      if (performance.now() >= deadline) return undefined
      await session.news.wait(deadline - performance.now(), signal)
    }
  }

  async #read(turn: ReaderTurn): Promise<ReaderBatch | undefined> {
    const { claims } = turn
    for (const _ of claims) {
      const claim = claims[this.#nextClaim++ % claims.length]
      const messages = claim?.isReady ? await claim.read(this.#decoder, this.#settings.batch) : []
      if (!claim || messages.length === 0) continue
      turn.isBusy = true
      this.#unsettled ??= turn
      return { ...claim.cursor.at, messages }
    }
    return undefined
  }

  #settle(): void {
    for (const claim of this.#session.turn?.claims ?? []) claim.settle()
    this.#unsettled = undefined
  }

  #handBack(): void {
    const { turn } = this.#session
    if (!turn) return
    turn.isBusy = false
    turn.idle.wake()
  }

  #refuseWhileReading(): void {
    if (!this.#isReading) return
    throw new DeimosError('ARGUMENT_INVALID', 'This reader is already waiting for a batch. Await each call of next.')
  }
}
