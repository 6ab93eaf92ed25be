import type { DataSource } from 'typeorm'
import { sleep } from '../async/sleep.js'

const POLL_MS = 5
/** TypeORM 0.3 shows no sign of an `initialize` until it has connected, so we leave it this long to. */
const UNSEEN_MS = 250
/** After which we take it that the entities' patterns match no file. */
const METADATA_MS = 10_000

/** Waits for the app to initialize its DataSource, or does it in the app's place. */
export class Initialization {
  readonly #dataSource: DataSource
  #pending: Promise<void> | undefined
  #closing: Promise<void> | undefined
  /** The pool of our own `initialize`. The app may have destroyed it since, and made another. */
  #ours: unknown
  #hasNoEntities = false

  constructor(dataSource: DataSource) {
    this.#dataSource = dataSource
  }

  async ready(): Promise<void> {
    if (this.#closing) await this.#closing.catch(() => {})
    // A migration of the app may be what calls us, and `initialize` waits for that.
    if (this.#isUsable && (!this.#pending || this.#dataSource.options.migrationsRun)) return
    this.#pending ??= this.#initialize().finally(() => {
      this.#pending = undefined
    })
    await this.#pending
  }

  /** Destroys the DataSource if we initialized it. */
  undo(): Promise<void> {
    this.#closing ??= this.#destroy().finally(() => {
      this.#closing = undefined
    })
    return this.#closing
  }

  get #isUsable(): boolean {
    const { isInitialized, entityMetadatas, options } = this.#dataSource
    // `isInitialized` is set before the metadata is built.
    const isBuilt =
      entityMetadatas.length > 0 || this.#hasNoEntities || Object.keys(options.entities ?? []).length === 0
    return isInitialized && isBuilt && (!this.#isInitializing || options.migrationsRun === true)
  }

  get #isInitializing(): boolean {
    return Reflect.get(this.#dataSource, 'isInitializing') === true
  }

  get #pool(): unknown {
    return (this.#dataSource.driver as { master?: unknown }).master
  }

  async #initialize(): Promise<void> {
    const dataSource = this.#dataSource
    const began = performance.now()
    const graceMs = 'isInitializing' in dataSource ? 0 : UNSEEN_MS
    for (;;) {
      await sleep(POLL_MS)
      const waitedMs = performance.now() - began
      this.#hasNoEntities ||= dataSource.isInitialized && !this.#isInitializing && waitedMs > METADATA_MS
      if (this.#isUsable) return
      if (!dataSource.isInitialized && !this.#isInitializing && waitedMs >= graceMs) break
    }
    await dataSource.initialize()
    this.#ours = this.#pool
    this.#hasNoEntities = dataSource.entityMetadatas.length === 0
  }

  async #destroy(): Promise<void> {
    await this.#pending?.catch(() => {})
    const isOurs = this.#ours !== undefined && this.#ours === this.#pool
    this.#ours = undefined
    if (isOurs && this.#dataSource.isInitialized) await this.#dataSource.destroy()
  }
}
