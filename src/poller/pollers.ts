import { suggest } from '../config/parse-options.js'
import { databaseMissing } from '../database/transactions.js'
import { DeimosError } from '../errors.js'
import type { Worker } from '../executor/worker.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'
import { DeclaredPoller } from './declared-poller.js'
import { ChangesMode } from './modes/changes-mode.js'
import { type PollerOptions, parsePlainOptions } from './plain/plain-options.js'
import { plainSource } from './plain/plain-source.js'
import { invalidPoller, type PollSettings } from './poll-options.js'
import { type Poller, pollerNamed } from './poller.js'
import { PollerWorker, pollOnce } from './poller-worker.js'
import type { RowSource } from './row-source.js'
import { forgetPoller } from './sql/forget-poller.js'
import { type PollerStatus, readStatus } from './sql/read-status.js'
import { dropTriggerSql, installTriggerSql } from './sql/triggers.js'

export type { Poller, PollerOptions, PollerStatus }

/** The pollers of one instance. */
export class Pollers {
  readonly #runtime: Runtime
  readonly #producers: Producers
  readonly #declared = new Map<string, DeclaredPoller>()

  constructor(runtime: Runtime, producers: Producers) {
    this.#runtime = runtime
    this.#producers = producers
  }

  add<Row>(options: PollerOptions<Row>): Poller {
    const settings = parsePlainOptions(options)
    return this.declare(settings, async () => plainSource(settings))
  }

  /** For pollers whose rows come from elsewhere than plain SQL. */
  declare(settings: PollSettings, source: () => Promise<RowSource>): Poller {
    const { name } = settings
    if (!this.#runtime.hasDatabase) throw databaseMissing()
    if (this.#declared.has(name)) throw invalidPoller(name, 'another poller has this name. Set the "name" option')
    this.#declared.set(name, new DeclaredPoller(this.#producers, settings, source))
    return this.get(name)
  }

  /** The names that `only` may hold. */
  get names(): string[] {
    return [...this.#declared.keys()]
  }

  /** The enabled pollers in `changes` mode. */
  get namesWithTriggers(): string[] {
    const all = [...this.#declared.values()].map(({ settings }) => settings)
    return all.filter(({ mode, disabled }) => mode === 'changes' && !disabled).map(({ name }) => name)
  }

  get(name: string): Poller {
    return pollerNamed(this.#runtime, this.#find(name).settings.name)
  }

  workers(only?: readonly string[]): Worker[] {
    return [...this.#declared.values()]
      .filter((poller) => !poller.disabled && (only?.includes(poller.settings.name) ?? true))
      .map((poller) => new PollerWorker(this.#producers, poller))
  }

  async status(): Promise<PollerStatus[]> {
    if (this.#declared.size === 0) return []
    return (await readStatus(this.#runtime.database, this.names)).map(({ name, ...stored }) => {
      const { settings, feeds } = this.#find(name)
      const { mode } = settings
      const topics = feeds.map(({ producer }) => producer.topic)
      return { name, mode, topics, ...stored, pending: mode === 'changes' ? stored.pending : null }
    })
  }

  /** Installs the triggers that the declared pollers need. Runs in `deimos.migrate`, after our tables are made. */
  async migrate(): Promise<void> {
    for (const name of this.namesWithTriggers) {
      const poller = this.#find(name)
      await poller.prepare().catch((error) => {
        // The app's own migrations may come after ours.
        if ((error as { cause?: { code?: unknown } }).cause?.code !== '42P01') throw error
        const message = "A poller's table does not exist yet. Its trigger is installed when it starts."
        this.#runtime.logger.warn({ poller: name, err: error }, message)
      })
    }
  }

  /** The SQL that installs and removes the trigger of a `changes` poller. It reads the table's columns. */
  async triggerSql(name: string): Promise<{ up: string; down: string }> {
    const poller = this.#find(name)
    const mode = poller.settings.mode === 'changes' ? (await poller.plan()).mode : undefined
    if (mode instanceof ChangesMode) return { up: installTriggerSql(mode.trigger), down: `${dropTriggerSql(name)}\n` }
    throw new DeimosError('ARGUMENT_INVALID', `Poller "${name}" has no trigger, as its mode is not 'changes'.`)
  }

  /** For tests: publishes all that is due now, waiting for no delay, and gives the count of rows. */
  async runOnce(name: string): Promise<number> {
    const poller = this.#find(name)
    return poller.disabled ? 0 : this.#runtime.transactions.outside(() => pollOnce(this.#producers, poller))
  }

  /** Removes what a poller that is no longer declared left in the database. */
  async forget(name: string): Promise<void> {
    if (this.#declared.has(name)) {
      throw new DeimosError('ARGUMENT_INVALID', `Poller "${name}" is still declared. Remove it from the config first.`)
    }
    if (await this.#runtime.database.transaction((transaction) => forgetPoller(transaction, name))) return
    throw new DeimosError('NOT_FOUND', `deimos_poll_info has no poller named "${name}".`)
  }

  #find(name: string): DeclaredPoller {
    const poller = this.#declared.get(name)
    if (poller) return poller
    throw new DeimosError('NOT_FOUND', `No poller is named "${name}" (${suggest(name, this.names)}).`)
  }
}
