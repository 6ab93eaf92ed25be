import { z } from 'zod'
import { text } from '../config/option-types.js'
import { options, suggest } from '../config/parse-options.js'
import { parseArgument } from '../consumers/partition-filter.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import type { DashboardSettings } from './dashboard-options.js'
import type { Contents } from './show.js'
import { deadLetters } from './stuck/dead-letters.js'
import { outboxRows } from './stuck/outbox-rows.js'
import { pollerRows } from './stuck/poller-rows.js'
import { LISTED, type Outcome } from './stuck/queue.js'
import { QueueView, type StuckList } from './stuck/queue-view.js'
import { storedFailures } from './stuck/stored-failures.js'
import { LatestMessages, type ShownMessage } from './watch/latest-messages.js'
import { Monitor, type Readings } from './watch/monitor.js'
import { findProblems, type Problem } from './watch/problems.js'
import type { Point } from './watch/series.js'

export interface Overview extends Readings {
  title: string
  readOnly: boolean
  refreshMs: number
  now: number
  problems: Problem[]
  stuck: StuckList[]
  charts: Record<string, readonly Point[]>
  /** The topics whose messages can be shown. */
  topics: string[]
}

const actRequest = options({
  kind: text,
  action: z.enum(['retry', 'discard']),
  ids: z.union([z.array(text).min(1).max(LISTED), z.literal('all')]),
}).refine(({ action, ids }) => action === 'retry' || ids !== 'all', 'a discard must name its ids')

/** What the page can ask and do. */
export class Api {
  readonly monitor: Monitor
  readonly #features: Features
  readonly #settings: DashboardSettings
  readonly #queues: QueueView[]
  readonly #messages: LatestMessages

  constructor(features: Features, settings: DashboardSettings) {
    const { refreshMs } = settings
    const queues = [outboxRows, pollerRows, deadLetters, storedFailures]
    this.#features = features
    this.#settings = settings
    this.#queues = queues.map((queue) => new QueueView(queue(features), refreshMs))
    this.#messages = new LatestMessages(features.consumers, refreshMs)
    this.monitor = new Monitor(features, refreshMs)
  }

  async overview(): Promise<Overview> {
    const { title = this.#features.runtime.settings.kafka.clientId, readOnly, refreshMs } = this.#settings
    const readings = await this.monitor.read()
    const stuck = await Promise.all(this.#queues.map((queue) => queue.list(readings)))
    return {
      title,
      readOnly,
      refreshMs,
      now: Date.now(),
      problems: findProblems(readings),
      stuck: stuck.filter(({ count }) => count > 0),
      charts: this.monitor.charts(),
      topics: this.monitor.topics(),
      ...readings,
    }
  }

  async contents(kind: string | null, id: string | null): Promise<Contents> {
    return this.#queue(kind).contents(id)
  }

  /** Only of the app's own topics, though its credentials may reach others. */
  async messages(topic: string | null): Promise<ShownMessage[]> {
    if (!this.monitor.topics().includes(topic ?? '')) await this.monitor.read()
    if (topic !== null && this.monitor.topics().includes(topic)) return this.#messages.of(topic)
    throw new DeimosError('NOT_FOUND', 'This app has no topic of that name. `deimos tail` reads any topic.')
  }

  async act(body: unknown): Promise<Outcome> {
    const { kind, action, ids } = parseArgument(actRequest, body, 'the request')
    const view = this.#queue(kind)
    try {
      const outcome = await (ids === 'all' ? view.queue.retry(ids) : view.queue[action](ids))
      this.#features.runtime.logger.info({ kind, action, ids, count: outcome.count }, 'Acted from the dashboard')
      return outcome
    } finally {
      // Also after a failure, which may mean that the page was out of date.
      view.expire()
      this.monitor.expire()
    }
  }

  #queue(kind: string | null): QueueView {
    const view = this.#queues.find(({ queue }) => queue.kind === kind)
    if (view) return view
    const kinds = this.#queues.map(({ queue }) => queue.kind)
    throw new DeimosError('ARGUMENT_INVALID', `Unknown kind (${suggest(kind?.slice(0, 100) ?? '', kinds)}).`)
  }
}
