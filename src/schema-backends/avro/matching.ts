import { familyOf } from './logical-types.js'
import { type AvroType, type Field, isNamed, type RecordType, shortName, type UnionType } from './types.js'

const PROMOTIONS: Partial<Record<AvroType['kind'], string[]>> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
}

/** The specification's rule for when one type, not a union, can be read as another. Looks at no inner type. */
export function matches(writer: AvroType, reader: AvroType): boolean {
  if (writer.logical && reader.logical && familyOf(writer) !== familyOf(reader)) return false
  if (writer.kind !== reader.kind) return PROMOTIONS[writer.kind]?.includes(reader.kind) ?? false
  if (writer.kind === 'fixed' && reader.kind === 'fixed' && writer.size !== reader.size) return false
  if (!isNamed(writer) || !isNamed(reader)) return true
  return [reader.name, ...reader.aliases].map(shortName).includes(shortName(writer.name))
}

/** The branch that reads a type: one of the same full name or kind before one that needs an alias or a promotion. */
export function branchFor(writer: AvroType, reader: UnionType): AvroType | undefined {
  const fitting = reader.branches.filter((branch) => matches(writer, branch))
  const isSame = (branch: AvroType): boolean =>
    isNamed(branch) && isNamed(writer) ? branch.name === writer.name : branch.kind === writer.kind
  return fitting.find(isSame) ?? fitting[0]
}

/** For each of the reader's fields that the writer has, by name or else by alias, the writer's field. */
export function pairFields(writer: RecordType, reader: RecordType): Map<Field, Field> {
  const unpaired = new Map(writer.fields.map((field) => [field.name, field]))
  const pairs = new Map<Field, Field>()
  const pair = (field: Field, name: string): void => {
    const written = unpaired.get(name)
    if (!written || pairs.has(field)) return
    pairs.set(field, written)
    unpaired.delete(name)
  }
  for (const field of reader.fields) pair(field, field.name)
  for (const field of reader.fields) for (const alias of field.aliases) pair(field, alias)
  return pairs
}
