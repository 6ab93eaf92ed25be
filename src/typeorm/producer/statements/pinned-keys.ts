import { constantOf, is, nameOf, split, type Token } from './tokens.js'

/** The values of a primary key's columns, as they are passed to pg. */
export type Key = unknown[]

/** Alternatives, each of which fixes some columns. One that fixes none stands for any row. */
type Options = Map<string, unknown>[]

const ANY_ROW: Options = [new Map()]
const MAX_KEYS = 1_000_000

/** Keys among which are all the rows that a condition matches; `undefined` when it does not pin them down. */
export function pinnedKeys(condition: Token[], primary: string[], parameters: readonly unknown[]): Key[] | undefined {
  const optionsOf = (tokens: Token[]): Options => {
    // Their AND and OR do not join conditions.
    if (tokens.some((token) => is(token, 'CASE') || is(token, 'SELECT'))) return ANY_ROW
    return split(tokens, 'OR').flatMap((branch) => split(branch, 'AND').map(optionsOfTerm).reduce(both))
  }
  const optionsOfTerm = (term: Token[]): Options => {
    const [first] = term
    if (term.length === 1 && Array.isArray(first)) return optionsOf(first)
    // How TypeORM writes an empty list.
    if (term.join('') === '0=1') return []
    const at = term.findIndex((token) => token === '=' || is(token, 'IN'))
    const name = nameOf(term.slice(0, Math.max(at, 0)))
    const values = name && primary.includes(name) && valuesOf(term[at] === '=', term.slice(at + 1), parameters)
    return values ? values.map((value) => new Map([[name, value]])) : ANY_ROW
  }
  const options = optionsOf(condition)
  if (options.some((option) => option.size < primary.length)) return undefined
  return options.map((option) => primary.map((name) => option.get(name)))
}

function valuesOf(isEquals: boolean, right: Token[], parameters: readonly unknown[]): unknown[] | undefined {
  const list = right.at(-1)
  if (isEquals && right.length === 2 && is(right[0], 'ANY') && Array.isArray(list)) {
    const values = constantOf(list, parameters)
    return Array.isArray(values) ? values : undefined
  }
  const items = isEquals ? [right] : right.length === 1 && Array.isArray(list) ? split(list, ',') : [[]]
  const values = items.map((item) => constantOf(item, parameters))
  return values.includes(undefined) ? undefined : values
}

function both(left: Options, right: Options): Options {
  if (left.length * right.length > MAX_KEYS) return ANY_ROW
  return left.flatMap((one) => right.map((other) => new Map([...one, ...other])))
}

/** Equal for keys that are passed to pg alike. */
export function keyText(key: Key): string {
  return JSON.stringify(key.map((part) => (typeof part === 'object' ? part : String(part))))
}
