import { schemaJson } from '../../src/schema-backends/avro/print-schema.js'
import { type AvroType, type EnumType, type RecordType, shortName } from '../../src/schema-backends/avro/types.js'
import { capitalize, freeName, isReserved } from '../names.js'

export type Declared = RecordType | EnumType

/** Gives each record and enum that the roots reach a TypeScript name of its own. */
export class TypeNames {
  /** Each distinct type once, by full name. */
  readonly declared: Declared[]
  readonly #names = new Map<string, string>()
  readonly #identities = new Map<Declared, string>()

  constructor(roots: AvroType[]) {
    const found = new Map<string, Declared>()
    const queue = [...roots]
    for (const type of queue) {
      if (type.kind === 'union') queue.push(...type.branches)
      else if ('items' in type) queue.push(type.items)
      else if ((type.kind === 'record' || type.kind === 'enum') && !found.has(this.#identity(type))) {
        found.set(this.#identity(type), type)
        if (type.kind === 'record') queue.push(...type.fields.map((field) => field.type))
      }
    }
    this.declared = [...found.values()].sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    this.#assign()
  }

  /** A record also has the name with "Input" added. */
  of(type: Declared): string {
    return this.#names.get(this.#identity(type)) as string
  }

  #assign(): void {
    const withInput = (type: Declared, name: string): string[] =>
      type.kind === 'record' ? [name, `${name}Input`] : [name]
    const owners = new Map<string, Set<string>>()
    for (const type of this.declared) {
      for (const name of withInput(type, shortName(type.name))) {
        owners.set(name, (owners.get(name) ?? new Set<string>()).add(type.name))
      }
    }
    // No rival keeps a shared short name, so that adding a schema never makes a name mean another type.
    const isClear = (type: Declared): boolean =>
      withInput(type, shortName(type.name)).every((name) => owners.get(name)?.size === 1 && !isReserved(name))
    const taken = new Set<string>()
    for (const type of [...this.declared.filter(isClear), ...this.declared.filter((each) => !isClear(each))]) {
      const wanted = isClear(type) ? shortName(type.name) : type.name.split('.').map(capitalize).join('')
      const name = freeName(wanted, (each) => isReserved(each) || withInput(type, each).some((one) => taken.has(one)))
      for (const each of withInput(type, name)) taken.add(each)
      this.#names.set(this.#identity(type), name)
    }
  }

  /** Each schema is parsed by itself, and two files may mean different types by one name. */
  #identity(type: Declared): string {
    const plain = (key: string, value: unknown): unknown =>
      key === 'doc' ? undefined : typeof value === 'bigint' ? String(value) : value
    const identity = this.#identities.get(type) ?? JSON.stringify(schemaJson(type), plain)
    this.#identities.set(type, identity)
    return identity
  }
}
