/** An object of a schema's JSON. */
export type Attributes = Record<string, unknown>

export const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const
export type PrimitiveName = (typeof PRIMITIVES)[number]

export const LOGICAL_TYPES = {
  decimal: ['bytes', 'fixed'],
  'big-decimal': ['bytes'],
  uuid: ['string', 'fixed'],
  date: ['int'],
  'time-millis': ['int'],
  'time-micros': ['long'],
  'timestamp-millis': ['long'],
  'timestamp-micros': ['long'],
  'timestamp-nanos': ['long'],
  'local-timestamp-millis': ['long'],
  'local-timestamp-micros': ['long'],
  'local-timestamp-nanos': ['long'],
  duration: ['fixed'],
} as const
export type LogicalName = keyof typeof LOGICAL_TYPES

interface Described {
  /** The JSON as it was written, with `doc`, `precision`, `scale` and custom properties. */
  attributes: Attributes
  /** Set only when it is known and valid: the specification says to ignore any other. */
  logical?: LogicalName
}

interface Named extends Described {
  /** With the namespace. */
  name: string
  aliases: string[]
}

export interface PrimitiveType extends Described {
  kind: PrimitiveName
}

export interface RecordType extends Named {
  kind: 'record'
  fields: Field[]
}

export interface EnumType extends Named {
  kind: 'enum'
  symbols: string[]
}

export interface FixedType extends Named {
  kind: 'fixed'
  size: number
}

export interface CollectionType extends Described {
  kind: 'array' | 'map'
  /** An array's items, or a map's values. */
  items: AvroType
}

export interface UnionType extends Described {
  kind: 'union'
  branches: AvroType[]
}

export interface Field {
  name: string
  aliases: string[]
  type: AvroType
  attributes: Attributes
  /** The default in Avro's binary encoding, if there is one. */
  defaultBytes?: Buffer
}

export type NamedType = RecordType | EnumType | FixedType

/** A parsed schema. Names are resolved, so a recursive type is a cycle. */
export type AvroType = PrimitiveType | NamedType | CollectionType | UnionType

export function isPrimitiveName(name: unknown): name is PrimitiveName {
  return PRIMITIVES.includes(name as PrimitiveName)
}

export function isNamed(type: AvroType): type is NamedType {
  return 'name' in type
}

export function takesNull(type: AvroType): boolean {
  return type.kind === 'null' || (type.kind === 'union' && type.branches.some(takesNull))
}

export function isRequired(field: Field): boolean {
  return field.defaultBytes === undefined && !takesNull(field.type)
}

/** The one branch of a union that is not null, or else the type itself. */
export function withoutNull(type: AvroType): AvroType {
  const others = type.kind === 'union' ? type.branches.filter((branch) => branch.kind !== 'null') : []
  return others.length === 1 && others[0] ? others[0] : type
}

export function shortName(fullName: string): string {
  return fullName.slice(fullName.lastIndexOf('.') + 1)
}

export function namespaceOf(fullName: string): string {
  return fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')))
}

/** The name that Avro's JSON encoding gives a branch of a union. */
export function branchName(type: AvroType): string {
  return isNamed(type) ? type.name : type.kind
}

/** A type's name in an error. */
export function label(type: AvroType): string {
  if (type.kind === 'union') return type.branches.map(label).join(' or ')
  return type.logical ?? branchName(type)
}
