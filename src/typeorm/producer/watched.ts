import { suggest } from '../../config/parse-options.js'
import { DeimosError } from '../../errors.js'
import { relationsAlong, Selection } from '../rows/selection.js'
import type { Table } from '../rows/table.js'

/** What the `watch` option names. */
export interface Watched {
  /** To select beside the payload, with the table as `t`. */
  expressions: string[]
  /** Fields of the payload that have no column. */
  fields: string[]
}

export function resolveWatched(table: Table, names: readonly string[], schemaFields: readonly string[]): Watched {
  const selection = new Selection(table, 't')
  const watched: Watched = { expressions: selection.expressions, fields: [] }
  const { columns, metadata } = table
  for (const name of names) {
    const column = table.find(name)
    const embedded = columns.filter((each) => each.metadata.propertyPath.startsWith(`${name}.`))
    const isRelation = metadata.relations.some(({ propertyPath }) => `${name}.`.startsWith(`${propertyPath}.`))
    const [relation] = isRelation ? relationsAlong(metadata, name) : []
    if (relation) {
      selection.relation({ name, shape: undefined, kind: 'relation', relation }, [name], () => {})
    } else if (column) selection.column(column)
    else if (embedded.length > 0) for (const each of embedded) selection.column(each)
    else if (schemaFields.includes(name)) watched.fields.push(name)
    else {
      const known = [...new Set([...columns.map((each) => each.metadata.propertyPath), ...schemaFields])]
      throw new DeimosError(
        'CONFIG_INVALID',
        `"watch" names "${name}", which ${metadata.name} and its schema do not have (${suggest(name, known)}).`,
      )
    }
  }
  return watched
}
