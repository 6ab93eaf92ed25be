import { relative, resolve } from 'node:path'
import { DeimosError, messageOf } from '../../errors.js'
import { type Definition, definitionsIn, isSameDefinition } from './parse-schema.js'
import { findSchemaFiles, readSchemaFile, type SchemaFile } from './schema-file.js'

export interface FileDefinition extends Definition {
  file: SchemaFile
}

const OLD_FOLDER = /(^|\/)_?(old|history|archive|previous|legacy)\//i
const OLD_FILE = /[._-](old|previous|legacy)\.avsc$/i
const VERSION = /(?:^|[/._-])v?(\d+)(?=[/._-])|[a-z]V(\d+)\./g

/** The definitions in a folder of `.avsc` files, by full name. A name may have several versions. */
export class SchemaFolder {
  readonly files: SchemaFile[]
  readonly #definitions = new Map<string, FileDefinition[]>()
  readonly #path: string

  constructor(path: string) {
    this.#path = path
    this.files = listFiles(path).map(readSchemaFile)
    for (const file of this.files) {
      for (const found of definitionsIn(file.json)) {
        this.#definitions.set(found.name, [...this.versions(found.name), { ...found, file }])
      }
    }
    for (const versions of this.#definitions.values()) versions.sort((a, b) => this.#compare(a, b))
  }

  names(): string[] {
    return [...this.#definitions.keys()].sort()
  }

  /** The current one first. */
  versions(name: string): FileDefinition[] {
    return this.#definitions.get(name) ?? []
  }

  current(name: string): FileDefinition | undefined {
    const [first, ...others] = this.versions(name)
    if (!first) return undefined
    const rival = others.find((other) => this.#compare(first, other) === 0 && !isSameDefinition(first.json, other.json))
    if (!rival) return first
    const places = [first, rival].map(({ file, json }) => `${file.path} (line ${file.lineOf(json)})`).join(' and ')
    const fix = 'move the older one into a folder named "old", or number the files, as Order.v1.avsc and Order.v2.avsc'
    throw new DeimosError('SCHEMA_INVALID', `${places} define "${name}" in different ways: ${fix}`)
  }

  /** A schema with no name of its own, such as a union, goes by its path: `shop/OrderKey.avsc` is `shop.OrderKey`. */
  unnamed(name: string): SchemaFile | undefined {
    const isUnnamed = ({ json }: SchemaFile): boolean => definitionsIn(json)[0]?.json !== json
    return this.files.find((file) => this.#within(file).slice(0, -5).replaceAll('/', '.') === name && isUnnamed(file))
  }

  #within(file: SchemaFile): string {
    return relative(this.#path, file.path).replaceAll('\\', '/')
  }

  /** Outside an "old" folder wins, then top-level over nested, then no number, then the highest number. */
  #compare(a: FileDefinition, b: FileDefinition): number {
    const [first = [], second = []] = [a, b].map(({ file, isNested }) => {
      const path = this.#within(file)
      const numbers = [...path.matchAll(VERSION)].map((match) => -Number(match[1] ?? match[2]))
      return [Number(OLD_FOLDER.test(path) || OLD_FILE.test(path)), Number(isNested), ...numbers]
    })
    const index = first.findIndex((value, at) => at < second.length && value !== second[at])
    return index < 0 ? first.length - second.length : Number(first[index]) - Number(second[index])
  }
}

function listFiles(path: string): string[] {
  try {
    return findSchemaFiles(path)
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT'
    const problem = isMissing ? 'does not exist' : `cannot be read (${messageOf(error)})`
    const message = `The schema folder ${resolve(path)} ${problem}: set schemas.path to the folder of your .avsc files`
    throw new DeimosError('SCHEMA_NOT_FOUND', message, { cause: error })
  }
}
