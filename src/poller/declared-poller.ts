import { producerShape } from '../producers/producer-options.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'
import { ChangesMode } from './modes/changes-mode.js'
import { FullTableMode } from './modes/full-table-mode.js'
import type { Mode } from './modes/mode.js'
import { stateMode } from './modes/state-mode.js'
import { TimeMode } from './modes/time-mode.js'
import { openRelation } from './open-relation.js'
import { pollDatabase } from './poll-database.js'
import type { PollSettings } from './poll-options.js'
import type { Relation } from './relation.js'
import type { Feed, RowReader, RowSource } from './row-source.js'
import { createCursor } from './sql/cursors.js'

const MOST_WARNINGS = 100

/** A poller's options, matched with the database as it is now. */
export interface Plan {
  relation: Relation
  reader: RowReader
  mode: Mode
}

/** A poller as the app declared it. It reaches the database only when it is planned. */
export class DeclaredPoller {
  readonly settings: PollSettings
  readonly feeds: readonly Feed[]
  readonly #runtime: Runtime
  readonly #source: () => Promise<RowSource>
  readonly #warned = new Set<string>()

  constructor(producers: Producers, settings: PollSettings, source: () => Promise<RowSource>) {
    this.#runtime = producers.runtime
    this.#source = source
    this.settings = settings
    this.feeds = settings.feeds.map((feed) => {
      const own = Object.entries(feed).filter(([option]) => option in producerShape)
      return { settings: feed, producer: producers.add({ ...Object.fromEntries(own), topic: feed.topic }) }
    })
  }

  /** With no producer to take them, rows must not pass. */
  get disabled(): boolean {
    return this.settings.disabled || this.feeds.every(({ producer }) => producer.disabled)
  }

  /** Only reads. */
  async plan(): Promise<Plan> {
    const source = await this.#source()
    const database = pollDatabase(this.#runtime.database, this.settings.queryTimeoutMs)
    const relation = await openRelation(database, source.spec, this.settings)
    const reader = source.reader(relation, this.feeds)
    return { relation, reader, mode: await this.#mode(relation, source, reader) }
  }

  /** Also makes the cursor and the trigger. */
  async prepare(): Promise<Plan> {
    const plan = await this.plan()
    await createCursor(plan.relation.database, this.settings.name, await plan.mode.prepare())
    return plan
  }

  #mode(relation: Relation, source: RowSource, reader: RowReader): Mode | Promise<Mode> {
    const { settings } = this
    const warn = (message: string): void => this.#warn(message)
    if (settings.mode === 'state') return stateMode(relation, settings, source, warn)
    if (settings.mode === 'changes') {
      const keyColumns = this.feeds.map((feed) => reader.keyColumnsOf(feed))
      return new ChangesMode(
        this.#runtime.database,
        relation,
        settings,
        { keyColumns, softDeletes: source.softDeletes },
        warn,
      )
    }
    if (settings.fullTable) return new FullTableMode(relation, settings)
    const column = settings.timestampColumn ? source.columnOf(settings.timestampColumn) : source.timestampColumn
    return new TimeMode(relation, settings, column, warn)
  }

  #warn(message: string): void {
    if (this.#warned.has(message)) return
    if (this.#warned.size === MOST_WARNINGS) this.#warned.clear()
    this.#warned.add(message)
    this.#runtime.logger.warn({ poller: this.settings.name }, message)
  }
}
