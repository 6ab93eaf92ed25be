import { type Key, keyText, pinnedKeys } from './pinned-keys.js'
import { clause, constantOf, is, nameOf, split, type Token, tokenize } from './tokens.js'

/** A statement whose rows can be told. */
export type ParsedWrite =
  | { verb: 'insert'; keysOf(returned: Record<string, unknown>[]): Key[] }
  | { verb: 'update' | 'delete'; keys: Key[]; assigned: string[] }

/** Finds the rows of a statement that TypeORM wrote, or gives the reason why they cannot be found. */
export function parseWrite(sql: string, parameters: readonly unknown[], primary: string[]): ParsedWrite | string {
  const tokens = tokenize(sql)
  if (is(tokens[0], 'INSERT')) return parseInsert(tokens, parameters, primary)
  const verb = is(tokens[0], 'UPDATE') ? 'update' : is(tokens[0], 'DELETE') ? 'delete' : undefined
  if (!verb || tokens.slice(0, -1).includes(';')) return 'it is part of a larger statement'
  const set = clause(tokens, 'SET', 'WHERE', 'RETURNING') ?? []
  const joins = clause(set, 'FROM') ?? clause(tokens, 'USING')
  const keys = !joins && pinnedKeys(clause(tokens, 'WHERE', 'RETURNING', ';') ?? [], primary, parameters)
  if (!keys) return 'it does not name its rows by primary key'
  const assigned: string[] = []
  for (const assignment of verb === 'update' ? split(set, ',') : []) {
    const name = nameOf(assignment.slice(0, 1))
    if (name === undefined) return 'its columns cannot be told'
    const part = primary.indexOf(name)
    const value = keyText([constantOf(assignment.slice(2), parameters)])
    if (part < 0) assigned.push(name)
    else if (keys.some((key) => keyText([key[part]]) !== value)) return 'it changes a primary key'
  }
  return { verb, keys, assigned }
}

/** The columns that an UPDATE sets; `undefined` when they cannot be told. */
export function assignedColumns(sql: string): string[] | undefined {
  const tokens = tokenize(sql)
  const set = is(tokens[0], 'UPDATE') ? clause(tokens, 'SET', 'WHERE', 'RETURNING') : undefined
  const names = set && split(set, ',').map((assignment) => nameOf(assignment.slice(0, 1)))
  return names?.every((name) => name !== undefined) ? names : undefined
}

function parseInsert(tokens: Token[], parameters: readonly unknown[], primary: string[]): ParsedWrite | string {
  if (clause(tokens, 'CONFLICT')) return 'an upsert does not tell which rows it changes'
  const values = clause(tokens, 'VALUES', 'RETURNING')
  if (!values) return 'its rows come from a query'
  const list = tokens.slice(0, tokens.length - values.length).find(Array.isArray) ?? []
  const columns = split(list, ',').map(nameOf)
  const tuples = values.filter(Array.isArray).map((tuple) => split(tuple, ','))
  const given = (tuples.length > 0 ? tuples : [[]]).map((tuple) =>
    primary.map((name) => constantOf(tuple[columns.indexOf(name)] ?? [], parameters)),
  )
  const returning = split(clause(tokens, 'RETURNING') ?? [], ',').map((item) => (item[0] === '*' ? '*' : nameOf(item)))
  const isKnown = (name: string, part: number): boolean =>
    returning.includes(name) || returning.includes('*') || given.every((key) => key[part] !== undefined)
  if (!primary.every(isKnown)) return 'it does not return the primary keys that it makes, as with "reload: false"'
  return {
    verb: 'insert',
    keysOf: (returned) => given.map((key, row) => primary.map((name, part) => key[part] ?? returned[row]?.[name])),
  }
}
