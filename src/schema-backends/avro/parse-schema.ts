import { suggest } from '../../config/parse-options.js'
import { stringifyExact } from '../exact-json.js'
import { isRecord, shorten } from '../mismatch.js'
import { encodeDefault } from './defaults.js'
import {
  type Attributes,
  type AvroType,
  branchName,
  type Field,
  isPrimitiveName,
  LOGICAL_TYPES,
  type LogicalName,
  label,
  type NamedType,
  namespaceOf,
  PRIMITIVES,
} from './types.js'

/** `at` is the nearest object or array of the schema's JSON, by which a file finds the line. */
export class SchemaProblem extends Error {
  constructor(
    message: string,
    readonly at: object | undefined,
  ) {
    super(message)
  }
}

/** A named type's JSON, and the namespace around it. */
export interface Definition {
  name: string
  json: Attributes
  namespace: string
  /** Whether it stands inside another type. */
  isNested: boolean
}

export interface ParseOptions {
  /** Finds a type that the schema uses and does not define. */
  lookup?: (fullName: string) => Definition | undefined
  /** For a suggestion, when a name is unknown. */
  knownNames?: () => string[]
  namespace?: string
  /** A writer's schema: its data exists already, so its names and defaults are not judged. */
  isWriter?: boolean
}

const NAMED_KINDS = ['record', 'error', 'enum', 'fixed']
const NAME = /^[A-Za-z_]\w*$/
const MAX_NESTING = 500

/** Every named type that a schema's JSON defines, at any depth. */
export function definitionsIn(json: unknown, namespace = '', isNested = false): Definition[] {
  if (Array.isArray(json)) return json.flatMap((each) => definitionsIn(each, namespace, isNested))
  if (!isRecord(json)) return []
  if (!NAMED_KINDS.includes(json.type as string) || typeof json.name !== 'string') {
    return [json.type, json.items, json.values].flatMap((each) => definitionsIn(each, namespace, true))
  }
  const name = fullNameOf(json.name, json.namespace, namespace)
  const fields: unknown[] = Array.isArray(json.fields) ? json.fields : []
  const inner = fields.flatMap((field) => (isRecord(field) ? definitionsIn(field.type, namespaceOf(name), true) : []))
  return [{ name, json, namespace, isNested }, ...inner]
}

/** Each call has names of its own, so two versions of one record never meet. Throws a SchemaProblem. */
export function parseSchema(json: unknown, options: ParseOptions = {}): AvroType {
  const parser = new Parser(options)
  const type = parser.parse(json, options.namespace ?? '', undefined)
  if (!options.isWriter) parser.encodeDefaults()
  return type
}

function fullNameOf(name: string, own: unknown, around: string): string {
  const namespace = typeof own === 'string' ? own : around
  return (name.includes('.') || namespace === '' ? name : `${namespace}.${name}`).replace(/^\./, '')
}

class Parser {
  readonly #named = new Map<string, NamedType>()
  readonly #fields: Field[] = []
  #nesting = 0
  readonly #options: ParseOptions

  constructor(options: ParseOptions) {
    this.#options = options
  }

  parse(json: unknown, namespace: string, at: object | undefined): AvroType {
    if (++this.#nesting > MAX_NESTING) throw new SchemaProblem(`types nest more than ${MAX_NESTING} deep`, at)
    const type = this.#parseAny(json, namespace, at)
    this.#nesting--
    return type
  }

  /** Comes last, since a default may hold a record whose fields were not yet all known. */
  encodeDefaults(): void {
    for (const field of this.#fields) {
      if (field.attributes.default === undefined) continue
      field.defaultBytes = encodeDefault(field.type, field.attributes.default)
      if (field.defaultBytes) continue
      const given = shorten(stringifyExact(field.attributes.default), 40)
      const problem = `the default of "${field.name}", ${given}, does not fit its type, ${label(field.type)}`
      throw new SchemaProblem(problem, field.attributes)
    }
  }

  #parseAny(json: unknown, namespace: string, at: object | undefined): AvroType {
    if (isPrimitiveName(json)) return { kind: json, attributes: {} }
    if (typeof json === 'string') return this.#resolve(json, namespace, at)
    if (Array.isArray(json)) return this.#parseUnion(json, namespace)
    if (!isRecord(json)) throw new SchemaProblem('a type is missing: expected a name, an object or a union', at)
    const kind = json.type
    if (isPrimitiveName(kind)) return { kind, attributes: json, logical: logicalOf(json) }
    if (kind === 'array' || kind === 'map') {
      const property = kind === 'array' ? 'items' : 'values'
      if (json[property] === undefined) throw new SchemaProblem(`the ${kind} has no "${property}"`, json)
      return { kind, attributes: json, items: this.parse(json[property], namespace, json) }
    }
    return NAMED_KINDS.includes(kind as string) ? this.#parseNamed(json, namespace) : this.parse(kind, namespace, json)
  }

  #resolve(name: string, namespace: string, at: object | undefined): AvroType {
    for (const candidate of [fullNameOf(name, undefined, namespace), name]) {
      const known = this.#named.get(candidate)
      if (known) return known
      const found = this.#options.lookup?.(candidate)
      if (found) return this.#parseNamed(found.json, found.namespace)
    }
    const known = [...PRIMITIVES, ...this.#named.keys(), ...(this.#options.knownNames?.() ?? [])]
    throw new SchemaProblem(`unknown type "${name}" (${suggest(name, [...new Set(known)])})`, at)
  }

  #parseUnion(json: unknown[], namespace: string): AvroType {
    const branches = json.map((each) => this.parse(each, namespace, json))
    if (branches.some(({ kind }) => kind === 'union')) throw new SchemaProblem('a union holds a union', json)
    refuseRepeats(branches.map(branchName), 'the branch', json)
    return { kind: 'union', branches, attributes: {} }
  }

  #parseNamed(json: Attributes, namespace: string): NamedType {
    if (typeof json.name !== 'string') throw new SchemaProblem(`the ${json.type} has no "name"`, json)
    const name = fullNameOf(json.name, json.namespace, namespace)
    for (const part of name.split('.')) this.#checkName(part, json)
    if (isPrimitiveName(name)) throw new SchemaProblem(`"${name}" is the name of a primitive type`, json)
    const known = this.#named.get(name)
    // Two files that each spell out a shared type may meet in a third.
    if (known && isSameDefinition(known.attributes, json)) return known
    if (known) throw new SchemaProblem(`"${name}" is defined twice, in different ways`, json)

    const common = { name, aliases: textList(json, 'aliases', []), attributes: json }
    if (json.type === 'fixed') {
      const { size } = json
      if (typeof size === 'number' && Number.isInteger(size) && size >= 0) {
        return this.#define({ ...common, kind: 'fixed', size, logical: logicalOf(json) })
      }
      throw new SchemaProblem(`"${name}" needs a whole number as its "size"`, json)
    }
    if (json.type === 'enum') return this.#define({ ...common, kind: 'enum', symbols: this.#parseSymbols(json) })
    if (!Array.isArray(json.fields)) throw new SchemaProblem(`"${name}" needs a list of "fields"`, json)
    const fields: Field[] = []
    const record = this.#define({ ...common, kind: 'record', fields })
    for (const each of json.fields) fields.push(this.#parseField(each, namespaceOf(name), json.fields))
    const names = fields.map((field) => field.name)
    refuseRepeats(names, 'the field', json.fields)
    return record
  }

  #parseSymbols(json: Attributes): string[] {
    const symbols = textList(json, 'symbols')
    for (const symbol of symbols) this.#checkName(symbol, symbols)
    refuseRepeats(symbols, 'the symbol', symbols)
    if (this.#options.isWriter || json.default === undefined || symbols.includes(json.default as string)) return symbols
    throw new SchemaProblem(`the default of "${json.name}" is not one of its symbols`, json)
  }

  #parseField(json: unknown, namespace: string, at: object): Field {
    if (!isRecord(json) || typeof json.name !== 'string') {
      throw new SchemaProblem('a field has no "name"', isRecord(json) ? json : at)
    }
    this.#checkName(json.name, json)
    const type = this.parse(json.type, namespace, json)
    const field = { name: json.name, aliases: textList(json, 'aliases', []), type, attributes: json }
    this.#fields.push(field)
    return field
  }

  #define(type: NamedType): NamedType {
    this.#named.set(type.name, type)
    return type
  }

  #checkName(name: string, at: object): void {
    if (this.#options.isWriter || NAME.test(name)) return
    throw new SchemaProblem(
      `${JSON.stringify(name)} is not a name: use letters, digits and "_", and no digit first`,
      at,
    )
  }
}

/** Whether two definitions of one name differ at most in docs, layout and how the name is spelled. */
export function isSameDefinition(a: Attributes, b: Attributes): boolean {
  const essence = (json: unknown): unknown => {
    if (Array.isArray(json)) return json.map(essence)
    if (!isRecord(json)) return json
    const names = Object.keys(json).filter((name) => name !== 'doc')
    return names.sort().map((name) => [name, essence(json[name])])
  }
  const print = (json: Attributes): string => stringifyExact(essence({ ...json, name: '', namespace: '' }))
  return a === b || print(a) === print(b)
}

function textList(json: Attributes, property: string, fallback?: string[]): string[] {
  const list = json[property] ?? fallback
  if (Array.isArray(list) && list.every((each) => typeof each === 'string')) return list
  throw new SchemaProblem(`"${property}" of "${json.name}" must be a list of strings`, json)
}

function refuseRepeats(names: string[], what: string, at: object): void {
  const seen = new Set<string>()
  for (const name of names) {
    if (seen.has(name)) throw new SchemaProblem(`${what} "${name}" appears twice`, at)
    seen.add(name)
  }
}

function logicalOf({ logicalType, type, size, precision, scale = 0 }: Attributes): LogicalName | undefined {
  if (typeof logicalType !== 'string' || !Object.hasOwn(LOGICAL_TYPES, logicalType)) return undefined
  const name = logicalType as LogicalName
  if (!LOGICAL_TYPES[name].includes(type as never)) return undefined
  if (name === 'decimal') {
    const most = type === 'fixed' ? Math.floor((8 * Number(size) - 1) * Math.log10(2)) : Infinity
    const isIn = (value: unknown, min: number, max: number): boolean =>
      Number.isInteger(value) && Number(value) >= min && Number(value) <= max
    return isIn(precision, 1, most) && isIn(scale, 0, Number(precision)) ? name : undefined
  }
  return type !== 'fixed' || size === (name === 'uuid' ? 16 : 12) ? name : undefined
}
