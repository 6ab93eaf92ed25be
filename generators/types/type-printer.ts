import { fillerOf } from '../../src/schema-backends/avro/auto-fill.js'
import type { ValueOptions } from '../../src/schema-backends/avro/read-scalar.js'
import { type AvroType, type Field, isRequired, type RecordType } from '../../src/schema-backends/avro/types.js'
import { docLines, indent, propertyName, quote } from '../source-text.js'
import { type Side, scalarTypes } from './scalar-types.js'
import type { Declared, TypeNames } from './type-names.js'

/** To the compiler, an object that leaves out one of these still has it, as a function. */
const INHERITED = /^(constructor|toString|toLocaleString|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable)$/

/** Prints Avro types as TypeScript. */
export class TypePrinter {
  constructor(
    private readonly names: TypeNames,
    private readonly options: ValueOptions,
  ) {}

  declaration(type: Declared): string[] {
    const doc = docLines(type.attributes.doc)
    if (type.kind === 'record')
      return [...doc, ...this.record(type, 'output'), '', ...doc, ...this.record(type, 'input')]
    return [...doc, `export type ${this.names.of(type)} = ${union(type.symbols.map(quote))}`]
  }

  /** The type of a whole payload. */
  payload(type: AvroType, side: Side): string {
    return type.kind === 'record' ? this.nameOf(type, side) : union(this.members(type, side))
  }

  private record(type: RecordType, side: Side): string[] {
    const name = this.nameOf(type, side)
    // An empty interface would take any value.
    if (type.fields.length === 0) return [`export type ${name} = Record<string, never>`]
    const fields = type.fields.flatMap((field) => [
      ...docLines(field.attributes.doc),
      this.field(field, side, side === 'input' && (!isRequired(field) || fillerOf(field) !== undefined)),
    ])
    return [`export interface ${name} {`, ...indent(fields), '}']
  }

  private field({ name, type }: Field, side: Side, isOptional: boolean): string {
    const members = this.members(type, side)
    if (!isOptional) return `${propertyName(name)}: ${union(members)}`
    const inherited = INHERITED.test(name) ? [`Object[${quote(name)}]`] : []
    return `${propertyName(name)}?: ${union([...members, 'undefined', ...inherited])}`
  }

  private members(type: AvroType, side: Side): string[] {
    if (type.kind === 'enum') return [this.names.of(type)]
    if (type.kind === 'record') return [this.inner(type, side)]
    if (type.kind === 'union') {
      const branches = type.branches.filter(({ kind }) => kind !== 'null')
      const records = side === 'input' && branches.length > 1 ? branches.filter((each) => each.kind === 'record') : []
      return [
        ...branches.flatMap((branch) => this.members(branch, side)),
        ...records.map((record) => `{ ${propertyName(record.name)}: ${this.inner(record, side)} }`),
        ...(branches.length < type.branches.length ? ['null'] : []),
      ]
    }
    if (!('items' in type)) return scalarTypes(type, side, this.options)
    const items = union(this.members(type.items, side))
    if (type.kind === 'array') {
      return [`${side === 'input' ? 'readonly ' : ''}${/^\w+$/.test(items) ? items : `(${items})`}[]`]
    }
    return [`Record<string, ${items}>`, ...(side === 'input' ? [`ReadonlyMap<string, ${items}>`] : [])]
  }

  /** Fields are filled in only at the top of a payload, so a record inside one must give them. */
  private inner(type: RecordType, side: Side): string {
    const filled = side === 'input' ? type.fields.filter((field) => isRequired(field) && fillerOf(field)) : []
    const name = this.nameOf(type, side)
    return filled.length > 0 ? `${name} & { ${filled.map((each) => this.field(each, side, false)).join('; ')} }` : name
  }

  private nameOf(type: RecordType, side: Side): string {
    return this.names.of(type) + (side === 'input' ? 'Input' : '')
  }
}

function union(members: string[]): string {
  return [...new Set(members)].join(' | ') || 'never'
}
