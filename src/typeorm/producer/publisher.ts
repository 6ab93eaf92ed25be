import { AsyncLocalStorage } from 'node:async_hooks'
import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm'
import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'
import type { TopicProducer } from '../../producers/topic-producer.js'
import type { Runtime } from '../../runtime.js'
import { dataSourceOf, openTable, tableOf } from '../rows/open-table.js'
import { type Row, type RowMessage, RowReader } from '../rows/row-reader.js'
import type { Cells } from '../rows/selection.js'
import type { Table } from '../rows/table.js'
import type { EntityProducerSettings } from './options.js'
import { resolveWatched, type Watched } from './watched.js'
import { warnOfShiftedColumns } from './zone-check.js'

/** One transaction, as we query it and as TypeORM does. */
export interface Session {
  database: Queryable
  manager: EntityManager
}

/** A row as one producer sees it. */
export interface RowState extends RowMessage {
  watched: Cells
  isSoftDeleted: boolean
}

interface Mapping {
  /** TypeORM builds its metadata anew each time that it is initialized. */
  builtFrom: unknown
  reader: RowReader
  watched: Watched | undefined
}

/** An entity tied to a producer. All but its options need the DataSource to be initialized. */
export class Publisher {
  readonly runtime: Runtime
  readonly target: EntityTarget<ObjectLiteral>
  readonly producer: TopicProducer
  readonly settings: EntityProducerSettings
  readonly #hooks = new AsyncLocalStorage<true>()
  #mapping: Mapping | undefined

  constructor(
    runtime: Runtime,
    target: EntityTarget<ObjectLiteral>,
    producer: TopicProducer,
    settings: EntityProducerSettings,
  ) {
    this.runtime = runtime
    this.target = target
    this.producer = producer
    this.settings = settings
  }

  get table(): Table {
    return this.#map().reader.table
  }

  get watched(): Watched | undefined {
    return this.#map().watched
  }

  /** Whether the caller is one of its hooks. */
  get isInHook(): boolean {
    return this.#hooks.getStore() === true
  }

  /** Initializes the DataSource if need be, and refuses options that do not fit the entity. */
  async open(): Promise<Table> {
    await openTable(this.runtime, this.target, this.settings.timeZone)
    return this.table
  }

  /** What `deimos.start` runs. */
  async check(): Promise<void> {
    await this.open()
    await warnOfShiftedColumns(this.runtime, this.#map().reader.selection)
  }

  /** The rows must be locked already: a statement that waits for a lock reads relations as they were before it. */
  async read(session: Session, ids: readonly string[]): Promise<Map<string, RowState>> {
    const rows = await this.#select(session, ids)
    return this.#states(rows, await this.#messages(rows, session))
  }

  /** Like `read`, but a hook that fails on the old values does not block the write that mends them. */
  async readBeforeWrite(session: Session, ids: readonly string[]): Promise<Map<string, RowState>> {
    const rows = await this.#select(session, ids)
    const { reader } = this.#map()
    const messages = await this.#messages(rows, session).catch((error) => {
      // Only the hook knows a key that it makes.
      const keyed = rows.map((row) => ({ key: reader.keyOf(row), payload: undefined }))
      if (this.settings.key !== 'none' && keyed.some(({ key }) => key === undefined)) throw error
      return keyed
    })
    return this.#states(rows, messages)
  }

  async #select({ database }: Session, ids: readonly string[]): Promise<Row[]> {
    if (ids.length === 0) return []
    const { reader, watched } = this.#map()
    const { table } = reader
    const isSoftDeleted = table.deleteDate ? `t.${table.deleteDate.quoted} IS NOT NULL` : 'false'
    const extra = [isSoftDeleted, ...(watched?.expressions ?? [])]
    return reader.select(database, { where: table.idsSql('t', '$1'), values: [table.idsParameter(ids)], extra })
  }

  #messages(rows: Row[], { manager }: Session): Promise<(RowMessage | undefined)[]> {
    const { reader } = this.#map()
    const make = (): Promise<(RowMessage | undefined)[]> => reader.messages(rows, manager)
    return reader.loadsEntities ? this.#hooks.run(true, make) : make()
  }

  #states(rows: Row[], messages: (RowMessage | undefined)[]): Map<string, RowState> {
    const states = new Map<string, RowState>()
    for (const [index, { id, extra }] of rows.entries()) {
      const message = messages[index]
      if (!message) {
        const reason =
          'TypeORM could not load one of its rows. Give the entity a primary key that JavaScript holds exactly.'
        throw new DeimosError('WRITE_NOT_PUBLISHABLE', `"${this.producer.name}" cannot publish: ${reason}`)
      }
      states.set(id, { ...message, isSoftDeleted: extra[0] === 'true', watched: extra.slice(1) })
    }
    return states
  }

  #map(): Mapping {
    const dataSource = dataSourceOf(this.runtime, 'entityProducer')
    if (this.#mapping?.builtFrom === dataSource.entityMetadatas) return this.#mapping
    const table = tableOf(dataSource, this.target, this.settings.timeZone)
    if (table.metadata.tableType === 'view') {
      const message = `${table.metadata.name} is a view, which TypeORM does not write. Publish it with a poller.`
      throw new DeimosError('CONFIG_INVALID', message)
    }
    const { watch } = this.settings
    const reader = new RowReader(table, this.producer, this.settings, this.runtime.schemas)
    const fields = this.producer.codec.fields?.()?.map(({ name }) => name) ?? []
    const watched = watch && resolveWatched(table, watch, fields)
    this.#mapping = { builtFrom: dataSource.entityMetadatas, reader, watched }
    return this.#mapping
  }
}
