import type { RowSource } from '../row-source.js'
import type { PlainSettings } from './plain-options.js'
import { PlainReader } from './plain-reader.js'

export function plainSource({ table, query, where, values = [], idColumns, mode }: PlainSettings): RowSource {
  return {
    spec: { table: table?.split('.'), query, where, values, idColumns },
    columnOf: (name) => name,
    timestampColumn: 'updated_at',
    softDeletes: false,
    reader: (relation, feeds) => new PlainReader(relation, feeds, mode === 'changes'),
  }
}
