import { existsSync, readFileSync } from 'node:fs'
import { findNodeAtLocation, type Node, parseTree } from 'jsonc-parser'
import { isPlainObject } from '../src/config/plain-object.js'
import { DeimosError, messageOf } from '../src/errors.js'

export interface Manifest {
  name?: unknown
  type?: unknown
  scripts?: Record<string, unknown>
  dependencies?: Record<string, unknown>
  devDependencies?: Record<string, unknown>
}

const BYTE_ORDER_MARK = /^\xef\xbb\xbf/

/** The working directory's package.json. An edit changes no byte but those of its own property. */
export class PackageJson {
  readonly exists = existsSync('package.json')
  /** As it was read. */
  readonly manifest: Manifest
  // One character for each byte, so that text in any code page comes back as it was.
  #text = this.exists ? readFileSync('package.json', 'latin1') : '{\n  "private": true\n}\n'

  constructor() {
    if (this.#text.includes('\0')) throw unreadable('it is in UTF-16, which npm cannot read; save it as UTF-8')
    try {
      this.manifest = JSON.parse(this.bytes.toString().replace(/^\ufeff/, ''))
    } catch (error) {
      throw unreadable(messageOf(error))
    }
    if (!isPlainObject(this.manifest as unknown)) throw unreadable('expected an object')
    const { scripts = {} } = this.manifest
    if (!isPlainObject(scripts)) throw unreadable('expected "scripts" to be an object')
  }

  get bytes(): Buffer {
    return Buffer.from(this.#text, 'latin1')
  }

  dependsOn(name: string): boolean {
    return name in { ...this.manifest.dependencies, ...this.manifest.devDependencies }
  }

  /** Adds or replaces a property, spaced like its neighbours. Names and values must be ASCII. */
  set(path: string[], value: string | Record<string, never>): void {
    const existing = this.#find(path)
    if (existing) {
      this.#splice(existing.offset, existing.length, JSON.stringify(value))
      return
    }
    const parentPath = path.slice(0, -1)
    if (!this.#find(parentPath)) this.set(parentPath, {})
    const parent = this.#find(parentPath) as Node
    const { first, colon } = this.#spacing()
    const property = JSON.stringify(path.at(-1)) + colon + JSON.stringify(value)
    const last = parent.children?.at(-1)
    const lineAt = (depth: number): string => first.replace(/(?<=[\r\n])[ \t]+$/, (unit) => unit.repeat(depth))
    if (last) this.#splice(last.offset + last.length, 0, `,${this.#spaceBefore(last)}${property}`)
    else this.#splice(parent.offset, parent.length, `{${lineAt(path.length)}${property}${lineAt(path.length - 1)}}`)
  }

  /** The space before the file's first property, and around its colon. */
  #spacing(): { first: string; colon: string } {
    const property = this.#find([])?.children?.[0]
    const [name, value] = property?.children ?? []
    if (!property || !name || !value) return { first: '\n  ', colon: ': ' }
    return { first: this.#spaceBefore(property), colon: this.#text.slice(name.offset + name.length, value.offset) }
  }

  #spaceBefore(node: Node): string {
    const before = this.#text.slice(0, node.offset)
    const space = before.slice(before.trimEnd().length)
    return /(\r\n|\r|\n)[ \t]*$/.exec(space)?.[0] ?? space
  }

  #find(path: string[]): Node | undefined {
    const root = parseTree(this.#text.replace(BYTE_ORDER_MARK, '   '))
    return root && findNodeAtLocation(root, path)
  }

  #splice(offset: number, length: number, text: string): void {
    this.#text = this.#text.slice(0, offset) + text + this.#text.slice(offset + length)
  }
}

function unreadable(problem: string): DeimosError {
  return new DeimosError('CONFIG_INVALID', `Fix package.json first: ${problem}.`)
}
