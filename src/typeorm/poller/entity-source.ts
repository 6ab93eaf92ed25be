import { messageOf } from '../../errors.js'
import { invalidPoller } from '../../poller/poll-options.js'
import type { RowSource } from '../../poller/row-source.js'
import type { SchemaBackends } from '../../schema-backends/schema-backends.js'
import type { Table } from '../rows/table.js'
import type { EntityPollerSettings } from './entity-poller-options.js'
import { EntityReader } from './entity-reader.js'

export function entitySource(table: Table, settings: EntityPollerSettings, schemas: SchemaBackends): RowSource {
  const { schema, tableName, updateDateColumn } = table.metadata
  if (table.primary.length === 0) throw invalidPoller(settings.name, `${table.metadata.name} has no primary column`)
  const [narrowed, values] = narrowing(table, settings)
  return {
    spec: {
      table: schema ? [schema, tableName] : [tableName],
      where: `${table.scopeSql(table.quoted)} AND ${narrowed}`,
      values,
      idColumns: table.primary.map(({ name }) => name),
    },
    columnOf: (name) => table.find(name)?.name ?? name,
    timestampColumn: updateDateColumn?.databaseName ?? table.find('updatedAt')?.name ?? 'updated_at',
    softDeletes: table.deleteDate !== undefined,
    reader: (relation, feeds) => new EntityReader(table, relation, feeds, schemas, settings.mode === 'changes'),
  }
}

/** A condition on the primary key, so that a join to many rows repeats none. */
function narrowing(table: Table, { name, where, query }: EntityPollerSettings): [string, unknown[]] {
  if (!where && !query) return ['true', []]
  try {
    // Soft-deleted rows stay in, to be published as tombstones.
    const all = table.dataSource.createQueryBuilder(table.metadata.target, 'entity')
    const builder = (query ? query(all) : all.setFindOptions({ where, loadEagerRelations: false })).withDeleted()
    const { limit, take, offset, skip } = builder.expressionMap
    if (limit ?? take ?? offset ?? skip) throw new Error('a limit or an offset would skip rows; use "batchRows"')
    builder.select([]).orderBy()
    for (const [index, { quoted }] of table.primary.entries()) builder.addSelect(`"entity".${quoted}`, `id${index}`)
    const [sql, values] = builder.getQueryAndParameters()
    return [`(${table.primary.map(({ quoted }) => quoted).join(', ')}) IN (${sql})`, values]
  } catch (error) {
    throw invalidPoller(name, `its "${query ? 'query' : 'where'}" gives no usable query (${messageOf(error)})`, error)
  }
}
