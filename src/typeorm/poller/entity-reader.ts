import type { Relation } from '../../poller/relation.js'
import type { Feed, ReadRow, RowKey, RowReader } from '../../poller/row-source.js'
import type { SchemaBackends } from '../../schema-backends/schema-backends.js'
import type { PayloadSettings } from '../rows/payload-options.js'
import { RowReader as PayloadReader } from '../rows/row-reader.js'
import { payloadFields } from '../rows/shape.js'
import type { Table } from '../rows/table.js'
import { type RecordedKey, recordedKey } from './recorded-key.js'

type MessageMaker = () => ReturnType<ReadRow['messageFor']>

interface FeedReader {
  payloads: PayloadReader
  /** Absent when the key comes from the payload. */
  key: RecordedKey | undefined
}

/** Makes messages from an entity's rows, as `entityProducer` does. */
export class EntityReader implements RowReader {
  readonly #table: Table
  readonly #relation: Relation
  readonly #readers = new Map<Feed, FeedReader>()

  constructor(
    table: Table,
    relation: Relation,
    feeds: readonly Feed[],
    schemas: SchemaBackends,
    keyFromColumns: boolean,
  ) {
    this.#table = table
    this.#relation = relation
    for (const feed of feeds) {
      const { producer, settings } = feed
      const payloads = new PayloadReader(table, producer, settings as unknown as PayloadSettings, schemas)
      const fields = payloadFields(schemas, producer.codec, settings.schema)
      const fromColumns = keyFromColumns || (settings.key === 'plain' && settings.keyColumns && !settings.keyOf)
      const key = fromColumns ? recordedKey(table, feed, fields, relation.poller) : undefined
      this.#readers.set(feed, { payloads, key })
    }
  }

  keyColumnsOf(feed: Feed): string[] {
    return this.#readers.get(feed)?.key?.columns.map(({ name }) => name) ?? []
  }

  async rows(keys: readonly RowKey[]): Promise<ReadRow[]> {
    const makers = new Map<Feed, Map<RowKey, MessageMaker>>()
    for (const [feed, reader] of this.#readers) makers.set(feed, await this.#read(keys, reader))
    return keys.map((key) => ({ key, messageFor: async (feed) => makers.get(feed)?.get(key)?.() }))
  }

  async tombstones(keys: readonly RowKey[]): Promise<ReadRow[]> {
    const relation = this.#relation
    const feeds = [...this.#readers.keys()]
    const recorded = feeds.map((feed) => this.#readers.get(feed)?.key as RecordedKey)
    const columns = [...new Set([...relation.idColumns, ...feeds.flatMap((feed) => this.keyColumnsOf(feed))])]
    const rows = await relation.database.query<{ key: RowKey; selected: string[] }>(
      `SELECT given.key, to_json(ARRAY[${recorded.map(({ sql }) => sql).join(', ')}]) AS selected
       FROM ${relation.keyList('$1', columns)} CROSS JOIN LATERAL (SELECT k.*) AS t ORDER BY given.place`,
      [keys],
    )
    return rows.map(({ key, selected }) => ({
      key,
      async messageFor(feed) {
        const index = feeds.indexOf(feed)
        return { payload: null, key: recorded[index]?.read(selected[index] as string) }
      },
    }))
  }

  async #read(keys: readonly RowKey[], { payloads, key }: FeedReader): Promise<Map<RowKey, MessageMaker>> {
    const relation = this.#relation
    const { manager } = this.#table.dataSource
    const [from, values] = relation.statement(
      (bind) => `(SELECT r.*, given.key AS deimos_key FROM ${relation.keyList(bind(keys))}
        JOIN ${relation.rows} AS r ON ${relation.matches('r')})`,
    )
    const extra = ['t.deimos_key', ...(key ? [key.sql] : [])]
    const rows = await payloads.select(relation.database, { from, values, extra })
    // If the batch fails, each row is tried alone, and the error comes again for the one that caused it.
    const together = await payloads.messages(rows, manager).catch(() => undefined)
    const makers = rows.map((row, index): [RowKey, MessageMaker] => [
      row.extra[0] as RowKey,
      async () => {
        const message = together ? together[index] : (await payloads.messages([row], manager))[0]
        return message && key ? { ...message, key: key.read(row.extra[1] as string) } : message
      },
    ])
    return new Map(makers)
  }
}
