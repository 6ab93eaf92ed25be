import { DeimosError } from '../src/errors.js'

/** Words that cannot name a type or a class, and the global types that generated code refers to. */
const RESERVED = new Set(
  `abstract any arguments as asserts await bigint boolean break case catch class const continue debugger declare default
  delete do else enum eval export extends false finally for function globalThis if implements import in infer instanceof
  interface intrinsic keyof let never new null number object package private protected public readonly return static
  string super switch symbol this throw true try type typeof undefined unique unknown var void while with yield
  Buffer Date Object Promise ReadonlyMap Record Schemas Uint8Array`.split(/\s+/),
)

export function isReserved(name: string): boolean {
  return RESERVED.has(name)
}

/** Only letters and digits are kept, so what is made of them is safe in a path and in code. */
function wordsOf(name: string): string[] {
  const words = name.match(/\p{Lu}+(?!\p{Ll})\p{Nd}*|\p{Lu}?[\p{Ll}\p{Lo}\p{Nd}]+/gu)
  if (words) return words.map((word) => word.toLowerCase())
  throw new DeimosError('ARGUMENT_INVALID', `"${name}" has no letter or digit to name a file by.`)
}

export const kebabCase = (name: string): string => wordsOf(name).join('-')

export const snakeCase = (name: string): string => wordsOf(name).join('_')

export function pascalCase(name: string): string {
  const joined = wordsOf(name).map(capitalize).join('')
  return /^\p{Nd}/u.test(joined) ? `_${joined}` : joined
}

export function camelCase(name: string): string {
  return pascalCase(name).replace(/^./u, (first) => first.toLowerCase())
}

export function capitalize(word: string): string {
  return word.replace(/^./u, (first) => first.toUpperCase())
}

/** The name itself, or else the first of `name_`, `name__` and so on that is free. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  return isTaken(name) ? freeName(`${name}_`, isTaken) : name
}
