import { inspect, isDeepStrictEqual, types } from 'node:util'

export interface Difference {
  path: string
  expected: unknown
  actual: unknown
}

const MOST_SHOWN = 20

/**
 * Where two values differ. With `including`, the actual one may have more fields, at any depth; lists are compared
 * item by item. `expect.any(…)` and its kin work, under any test runner.
 */
export function differences(expected: unknown, actual: unknown, path: string, including: boolean): Difference[] {
  const unless = (isSame: boolean): Difference[] => (isSame ? [] : [{ path, expected, actual }])
  if (isAsymmetric(expected)) return unless(expected.asymmetricMatch(actual))
  if (types.isUint8Array(expected)) return unless(types.isUint8Array(actual) && Buffer.compare(expected, actual) === 0)
  if (types.isDate(expected)) return unless(types.isDate(actual) && expected.getTime() === actual.getTime())
  if (Array.isArray(expected) && Array.isArray(actual)) {
    return Array.from({ length: Math.max(expected.length, actual.length) }).flatMap((_, index) =>
      differences(expected[index], actual[index], `${path}[${index}]`, including),
    )
  }
  if (!hasFields(expected) || !hasFields(actual))
    return unless(expected === actual || isDeepStrictEqual(expected, actual))
  const names = new Set([...Object.keys(expected), ...(including ? [] : Object.keys(actual))])
  return [...names].flatMap((name) => {
    const step = /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`
    return differences(fieldOf(expected, name), fieldOf(actual, name), path + step, including)
  })
}

export function diffText(found: readonly Difference[]): string {
  const lines = found
    .slice(0, MOST_SHOWN)
    .flatMap(({ path, expected, actual }) => [`- ${path}: ${show(expected)}`, `+ ${path}: ${show(actual)}`])
  const more = found.length > MOST_SHOWN ? [`and ${found.length - MOST_SHOWN} more differences`] : []
  return [...lines, ...more].join('\n')
}

export function show(value: unknown): string {
  if (value === undefined) return '(absent)'
  return inspect(value, { depth: 6, breakLength: Number.POSITIVE_INFINITY, compact: true, maxStringLength: 500 })
}

function isAsymmetric(value: unknown): value is { asymmetricMatch(actual: unknown): boolean } {
  return typeof (value as { asymmetricMatch?: unknown } | null | undefined)?.asymmetricMatch === 'function'
}

/** Also an instance of the app's own class, such as an entity. */
function hasFields(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]'
}

function fieldOf(record: Record<string, unknown>, name: string): unknown {
  return Object.hasOwn(record, name) ? record[name] : undefined
}
