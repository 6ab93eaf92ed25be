import pg from 'pg'
import type { Queryable } from '../../database/queryable.js'
import type { Table } from '../rows/table.js'
import { lockWhere } from './sql/lock-rows.js'
import type { Key } from './statements/pinned-keys.js'
import { clause, constantOf, is, nameOf, tokenize } from './statements/tokens.js'

export type FindKeys = (database: Queryable) => Promise<Key[]>

/**
 * A `save` that moves a node of a materialized-path tree updates its descendants by their paths, and with that their
 * update dates and versions. Gives the way to their keys, for such a statement.
 */
export function subtreeOf(table: Table, sql: string, parameters: readonly unknown[]): FindKeys | undefined {
  const tokens = tokenize(sql)
  const [column = '', operator, ...pattern] = clause(tokens, 'WHERE', 'RETURNING') ?? []
  const name = nameOf([column]) ?? ''
  const like = constantOf(pattern, parameters)
  const isMove = is(tokens[0], 'UPDATE') && name === table.metadata.materializedPathColumn?.databaseName
  if (!isMove || !is(operator, 'LIKE') || typeof like !== 'string') return undefined
  return async (database) => {
    const ids = await lockWhere(database, table, 'write', `t.${pg.escapeIdentifier(name)} LIKE $1`, [like])
    return ids.map((id): Key => JSON.parse(id))
  }
}
