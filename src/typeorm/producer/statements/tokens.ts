/** A word, a quoted name, a literal or a sign; or what a pair of parentheses holds. */
export type Token = string | Token[]

const COMMENT = String.raw`--[^\n]*|/\*[^]*?\*/`
const STRING = String.raw`[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|\$(?<tag>[A-Za-z_]\w*|)\$[^]*?\$\k<tag>\$`
const TOKEN = new RegExp(String.raw`${COMMENT}|${STRING}|(?:"[^"]*")+|[\w$\u0080-\uffff]+|[<>=!~]+|\S`, 'g')
const NOT_CODE = new RegExp(`("[^"]*")|${COMMENT}|${STRING}`, 'g')

/** The statement with its comments and strings blanked. */
export function codeOf(sql: string): string {
  return sql.replace(NOT_CODE, (_, name?: string) => name ?? ' ')
}

export function tokenize(sql: string): Token[] {
  const open: Token[][] = []
  let current: Token[] = []
  for (const [token] of sql.matchAll(TOKEN)) {
    if (token === '(' || token === '[') {
      const group: Token[] = []
      current.push(group)
      open.push(current)
      current = group
    } else if (token === ')' || token === ']') current = open.pop() ?? current
    else if (!token.startsWith('--') && !token.startsWith('/*')) current.push(token)
  }
  return open[0] ?? current
}

export function is(token: Token | undefined, word: string): boolean {
  return typeof token === 'string' && token.length === word.length && token.toUpperCase() === word
}

export function split(tokens: Token[], separator: string): Token[][] {
  const parts: Token[][] = [[]]
  for (const token of tokens) {
    if (is(token, separator)) parts.push([])
    else parts.at(-1)?.push(token)
  }
  return parts
}

/** What follows the keyword, up to the first of the others; `undefined` without the keyword. */
export function clause(tokens: Token[], keyword: string, ...ends: string[]): Token[] | undefined {
  const start = tokens.findIndex((token) => is(token, keyword))
  if (start < 0) return undefined
  const end = tokens.findIndex((token, index) => index > start && ends.some((word) => is(token, word)))
  return tokens.slice(start + 1, end < 0 ? undefined : end)
}

/** The last part of a name such as `"widget"."id"`; `undefined` for anything else. */
export function nameOf(tokens: Token[]): string | undefined {
  const last = tokens.at(-1)
  const isName = tokens.every((token, index) => (index % 2 ? token === '.' : /^["A-Za-z_]/.test(token as string)))
  if (!isName || typeof last !== 'string') return undefined
  return last.startsWith('"') ? last.slice(1, -1).replaceAll('""', '"') : last.toLowerCase()
}

/** The value of a lone parameter or whole number. */
export function constantOf(tokens: Token[], parameters: readonly unknown[]): unknown {
  const [token] = tokens
  if (tokens.length !== 1 || typeof token !== 'string') return undefined
  if (/^\$\d+$/.test(token)) return parameters[Number(token.slice(1)) - 1] ?? null
  return /^\d+$/.test(token) ? token : undefined
}
