import { isUtf8 } from 'node:buffer'
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser'
import { DeimosError, messageOf } from '../../errors.js'
import { setOwn } from '../mismatch.js'

export interface SchemaFile {
  path: string
  json: unknown
  /** The line on which an object or an array of this file's JSON starts. */
  lineOf(part: object): number | undefined
}

const MAX_FILE_BYTES = 10_000_000

/** The paths of the `.avsc` files under a folder, in order. Hidden entries, such as an editor's, are left out. */
export function findSchemaFiles(folder: string, visited = new Set<string>()): string[] {
  const real = realpathSync(folder)
  if (visited.has(real)) return []
  visited.add(real)
  const names = readdirSync(folder).filter((name) => !name.startsWith('.') && name !== 'node_modules')
  return names.sort().flatMap((name) => {
    const path = join(folder, name)
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return findSchemaFiles(path, visited)
    return /\.avsc$/i.test(name) ? [path] : []
  })
}

export function brokenFile(path: string, line: number | undefined, problem: string): DeimosError {
  return new DeimosError('SCHEMA_INVALID', `Invalid schema in ${path}${line ? `, line ${line}` : ''}: ${problem}`)
}

/** Takes comments, as Java's parser does. */
export function readSchemaFile(path: string): SchemaFile {
  const text = decodeText(path, readBytes(path))
  const lineAt = (offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length
  const offsets = new WeakMap<object, number>()

  const toJson = (node: Node): unknown => {
    if (node.type === 'number') return exactNumber(text.slice(node.offset, node.offset + node.length))
    if (!node.children) return node.value
    const json = node.type === 'array' ? node.children.map(toJson) : {}
    for (const { children: [name, value] = [] } of node.type === 'object' ? node.children : []) {
      if (!name || !value) continue
      if (Object.hasOwn(json, name.value)) throw brokenFile(path, lineAt(name.offset), `"${name.value}" is given twice`)
      setOwn(json, name.value, toJson(value))
    }
    offsets.set(json, node.offset)
    return json
  }

  try {
    const errors: ParseError[] = []
    const tree = parseTree(text, errors)
    const [first] = errors
    if (first || !tree) throw brokenFile(path, lineAt(first?.offset ?? 0), syntaxProblem(text, first))
    const lineOf = (part: object): number | undefined =>
      offsets.has(part) ? lineAt(offsets.get(part) ?? 0) : undefined
    return { path, json: toJson(tree), lineOf }
  } catch (error) {
    throw error instanceof RangeError ? brokenFile(path, undefined, 'it is nested too deeply') : error
  }
}

function readBytes(path: string): Buffer {
  try {
    if (statSync(path).size <= MAX_FILE_BYTES) return readFileSync(path)
  } catch (error) {
    throw brokenFile(path, undefined, messageOf(error))
  }
  throw brokenFile(path, undefined, `it is larger than ${MAX_FILE_BYTES} bytes`)
}

/** JSON starts with an ASCII character, so a zero byte there tells UTF-16 even with no byte-order mark. */
function decodeText(path: string, bytes: Buffer): string {
  const [first, second] = bytes
  const isBigEndian = first === 0xfe || first === 0
  if (isBigEndian || first === 0xff || second === 0) {
    const text = bytes.length % 2 === 0 ? (isBigEndian ? bytes.swap16() : bytes).toString('utf16le') : '\0'
    if (text.includes('\0')) throw brokenFile(path, 1, 'it is neither UTF-8 nor UTF-16 text; save it as UTF-8')
    return text.replace(/^\ufeff+/, '')
  }
  const text = bytes.toString().replace(/^\ufeff+/, '')
  if (isUtf8(bytes)) return text
  const line = text.slice(0, text.indexOf('\ufffd')).split(/\r\n?|\n/).length
  throw brokenFile(path, line, 'a character is not UTF-8; save the file as UTF-8')
}

function syntaxProblem(text: string, error: ParseError | undefined): string {
  if (!error || text.trim() === '') return 'the file is empty'
  const words = printParseErrorCode(error.error).replace(/\B[A-Z]/g, ' $&')
  const near = text.slice(error.offset, error.offset + Math.min(error.length, 20))
  const shown = JSON.stringify(near).replace(
    /[^\S ]|\p{Cf}/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return `it is not JSON (${words.toLowerCase()} ${near ? `at ${shown}` : 'at its end'})`
}

function exactNumber(token: string): number | bigint {
  return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? BigInt(token) : Number(token)
}
