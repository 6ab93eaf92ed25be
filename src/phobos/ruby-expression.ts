export type Env = Readonly<Record<string, string | undefined>>
/** `null` is Ruby's nil. */
export type RubyValue = string | number | boolean | null | string[]
export type Expression = (env: Env) => RubyValue

const TOKEN = /\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d[\d_]*(?:\.\d+)?|:?[A-Za-z_]\w*\??|\|\||[=!]=|&\.|\S)/gs
const MOST_TOKENS = 200
const WORDS = new Map<string, RubyValue>(Object.entries({ nil: null, true: true, false: false }))
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', '"': '"', '\\': '\\' }

const METHODS: Record<string, (value: RubyValue) => RubyValue> = {
  to_s: (value) => (Array.isArray(value) ? value : String(value ?? '')),
  to_i: (value) => Number.parseInt(digitsOf(value), 10) || 0,
  to_f: (value) => Number.parseFloat(digitsOf(value)) || 0,
  strip: (value) => stringOf(value).trim(),
  presence: (value) => (value === false || String(value ?? '').trim() === '' ? null : value),
  // These only quote a value for YAML, and here a value never goes through YAML.
  inspect: (value) => value,
  to_json: (value) => value,
  dump: (value) => value,
}

/** Reads the few forms of Ruby that look up the environment, and gives `undefined` for any other. Nothing is run. */
export function parseExpression(source: string): Expression | undefined {
  const tokens = [...source.trim().matchAll(TOKEN)].map(([, token]) => token as string)
  const unreadable = new Error('unreadable')
  const fail = (): never => {
    throw unreadable
  }
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined
  const until = <T>(value: T, end: string): T => (take(end) ? value : fail())
  const string = (): string => unquote(tokens.shift() ?? '') ?? fail()

  const either = (): Expression => {
    const first = comparison()
    if (!take('||')) return first
    const second = either()
    return (env) => {
      const value = first(env)
      return value === null || value === false ? second(env) : value
    }
  }

  const comparison = (): Expression => {
    const left = calls(primary())
    const isEqual = take('==')
    if (!isEqual && !take('!=')) return left
    const right = calls(primary())
    return (env) => (left(env) === right(env)) === isEqual
  }

  const calls = (receiver: Expression): Expression => {
    const skipsNil = take('&.')
    if (!skipsNil && !take('.')) return receiver
    const name = tokens.shift() ?? ''
    const separator = name === 'split' && take('(') ? until(string(), ')') : undefined
    const split = (value: RubyValue): RubyValue =>
      stringOf(value)
        .split(separator ?? '')
        .filter(Boolean)
    const method = separator ? split : Object.hasOwn(METHODS, name) ? METHODS[name] : undefined
    if (!method) return fail()
    return calls((env) => {
      const value = receiver(env)
      return value === null && skipsNil ? null : method(value)
    })
  }

  const lookUp = (): Expression => {
    if (take('[')) return variable(until(string(), ']'), () => null)
    if (!take('.') || !take('fetch')) return fail()
    const hasParentheses = take('(')
    const name = string()
    const given = take(',') ? either() : undefined
    if (hasParentheses) until(name, ')')
    const missing = (): never => {
      throw new Error(`the environment variable ${name} is not set`)
    }
    return variable(name, (take('{') ? until(either(), '}') : given) ?? missing)
  }

  const primary = (): Expression => {
    if (take('ENV')) return lookUp()
    if (take('(')) return until(either(), ')')
    const token = tokens.shift() ?? ''
    if (/^-?(0|[1-9][\d_]*)(\.\d+)?$/.test(token)) return () => Number(digitsOf(token))
    const value = WORDS.has(token) ? WORDS.get(token) : (/^:(\w+)$/.exec(token)?.[1] ?? unquote(token))
    return value === undefined ? fail() : () => value
  }

  try {
    const expression = tokens.length <= MOST_TOKENS ? either() : undefined
    return tokens.length === 0 ? expression : undefined
  } catch (error) {
    if (error === unreadable) return undefined
    throw error
  }
}

function variable(name: string, otherwise: Expression): Expression {
  return (env) => (typeof env[name] === 'string' ? env[name] : otherwise(env))
}

function unquote(token: string): string | undefined {
  const inside = token.slice(1, -1)
  if (/^'.*'$/s.test(token)) return inside.replace(/\\(['\\])/g, '$1')
  if (!/^"(?:[^\\#]|\\[nt"\\]|#(?![{$@]))*"$/s.test(token)) return undefined
  return inside.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter)
}

function digitsOf(value: RubyValue): string {
  return String(value).replace(/(?<=\d)_(?=\d)/g, '')
}

function stringOf(value: RubyValue): string {
  if (typeof value === 'string') return value
  throw new Error('its environment variable is not set')
}
