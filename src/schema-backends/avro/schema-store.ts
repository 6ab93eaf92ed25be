import { resolve } from 'node:path'
import { suggest } from '../../config/parse-options.js'
import type { SubjectNameStrategy } from '../../config/schemas-config.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import { type Definition, isSameDefinition, parseSchema, SchemaProblem } from './parse-schema.js'
import { schemaJson, schemaText } from './print-schema.js'
import { brokenFile, type SchemaFile } from './schema-file.js'
import { type FileDefinition, SchemaFolder } from './schema-folder.js'
import { type AvroType, isNamed, isPrimitiveName, type NamedType, shortName } from './types.js'

export interface StoredSchema {
  name: string
  file: string
  /** Whether it is defined inside another type. */
  isNested: boolean
  type: NamedType
  /** With the types of other files spelled out. */
  json: unknown
}

export interface DefineOptions {
  /** Overrides the configured one, as a topic with several kinds of record needs. */
  subjectNameStrategy?: SubjectNameStrategy
}

interface Defined extends DefineOptions {
  json: unknown
  type: AvroType
}

type Lookup = (name: string) => Definition | undefined

// How many ways to combine old versions of shared types are tried for one schema.
const MAX_COMBINATIONS = 1000

/** Finds schemas by full name. It reads the folder once, when first asked. */
export class SchemaStore {
  #loaded: SchemaFolder | undefined
  #past: AvroType[] | undefined
  readonly #types = new Map<string, AvroType>()
  readonly #defined = new Map<string, Defined>()
  readonly #path: string

  constructor(path: string) {
    this.#path = path
  }

  /** The current version of a named type, a primitive such as `string`, or what `define` named. */
  get(name: string): AvroType {
    const type = this.#defined.get(name)?.type ?? this.#types.get(name) ?? this.#find(name)
    this.#types.set(name, type)
    return type
  }

  /** The current version of every named type in the folder. Throws for the first that is broken. */
  list(): StoredSchema[] {
    return this.#folder.names().map((name) => {
      const { file, isNested } = this.#folder.current(name) as FileDefinition
      const type = this.get(name) as NamedType
      return { name, file: file.path, isNested, type, json: schemaJson(type) }
    })
  }

  /** Adds a schema built in code, which may use the folder's types by name. Gives the name to ask for it by. */
  define(json: unknown, options: DefineOptions = {}): string {
    const type = this.#parse(json, '', undefined)
    const base = isNamed(type) ? type.name : type.kind
    for (let number = 1; ; number++) {
      const name = `${base}#${number}`
      const known = this.#defined.get(name)
      if (!known) this.#defined.set(name, { ...options, json, type })
      const isSame = known?.subjectNameStrategy === options.subjectNameStrategy
      if (!known || (isSame && schemaText(known.type) === schemaText(type))) return name
    }
  }

  /** Changes when `history` would. */
  get revision(): number {
    return this.#defined.size
  }

  optionsOf(name: string): DefineOptions {
    return this.#defined.get(name) ?? {}
  }

  /** Every schema that a message may have been written with: each version, with each version of what it uses. */
  history(): AvroType[] {
    this.#past ??= [...this.#folderHistory()]
    return [
      ...[...this.#defined.values()].flatMap(({ json }) => [...this.#combinations(json, '', undefined)]),
      ...this.#past,
    ]
  }

  *#folderHistory(): Generator<AvroType> {
    let folder: SchemaFolder
    try {
      folder = this.#folder
    } catch (error) {
      if (isDeimosError(error, 'SCHEMA_NOT_FOUND')) return
      throw error
    }
    const versions = folder.names().flatMap((name) => folder.versions(name))
    for (const { json, namespace, file } of versions) yield* this.#combinations(json, namespace, file)
    for (const file of folder.files) yield* this.#combinations(file.json, '', file)
  }

  get #folder(): SchemaFolder {
    this.#loaded ??= new SchemaFolder(this.#path)
    return this.#loaded
  }

  #find(name: string): AvroType {
    if (isPrimitiveName(name)) return parseSchema(name)
    const found = this.#folder.current(name)
    if (found) return this.#parse(found.json, found.namespace, found.file)
    const unnamed = this.#folder.unnamed(name)
    if (unnamed) return this.#parse(unnamed.json, '', unnamed)
    const names = this.#folder.names()
    const inNamespace = names.find((each) => shortName(each) === shortName(name))
    // A file that is named for the schema and does not define it is likely to be broken.
    const namesake = this.#folder.files.find(({ path }) => path.endsWith(`${shortName(name)}.avsc`))
    if (namesake && !inNamespace) this.#parse(namesake.json, '', namesake)
    const hint = inNamespace ? `did you mean "${inNamespace}"?` : suggest(name, names)
    throw new DeimosError('SCHEMA_NOT_FOUND', `No .avsc file under ${resolve(this.#path)} defines "${name}" (${hint})`)
  }

  #parse(json: unknown, namespace: string, file: SchemaFile | undefined): AvroType {
    const lookup: Lookup = (name) => this.#ownOf(file, name) ?? this.#folder.current(name)
    try {
      return parseSchema(json, { namespace, lookup, knownNames: () => this.#folder.names() })
    } catch (error) {
      if (!(error instanceof SchemaProblem)) throw error
      const { at, message } = error
      const place = (at && this.#loaded?.files.find((each) => each.lineOf(at))) ?? file
      if (place) throw brokenFile(place.path, at ? place.lineOf(at) : 1, message)
      throw new DeimosError('SCHEMA_INVALID', `Invalid schema: ${message}`)
    }
  }

  /** A file that defines a type means its own, whatever other files say. */
  #ownOf(file: SchemaFile | undefined, name: string): Definition | undefined {
    return file && this.#folder.versions(name).find((version) => version.file === file)
  }

  /** Parses once for each way to pick versions. Each parse finds out which names it has a choice for. */
  *#combinations(json: unknown, namespace: string, file: SchemaFile | undefined): Generator<AvroType> {
    const queue = [new Map<string, Definition>()]
    for (const given of queue) {
      const picks = new Map(given)
      const lookup: Lookup = (name) => {
        const known = picks.get(name) ?? this.#ownOf(file, name)
        if (known) return known
        const [first, ...others] = distinct(this.#folder.versions(name))
        for (const other of others) if (queue.length < MAX_COMBINATIONS) queue.push(new Map(picks).set(name, other))
        if (first) picks.set(name, first)
        return first
      }
      try {
        yield parseSchema(json, { namespace, lookup, isWriter: true })
      } catch (error) {
        // What does not parse has written no message.
        if (!(error instanceof SchemaProblem)) throw error
      }
    }
  }
}

function distinct(versions: Definition[]): Definition[] {
  return versions.filter((each, index) => versions.findIndex(({ json }) => isSameDefinition(json, each.json)) === index)
}
