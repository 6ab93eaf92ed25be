import { branchFor, matches, pairFields } from '../schema-backends/avro/matching.js'
import { type AvroType, label, type RecordType } from '../schema-backends/avro/types.js'

export const COMPATIBILITY_LEVELS = [
  'NONE',
  'BACKWARD',
  'BACKWARD_TRANSITIVE',
  'FORWARD',
  'FORWARD_TRANSITIVE',
  'FULL',
  'FULL_TRANSITIVE',
] as const
export type CompatibilityLevel = (typeof COMPATIBILITY_LEVELS)[number]

/** Why a schema may not follow the earlier ones of its subject, which are given oldest first. */
export function clashesUnder(level: CompatibilityLevel, next: AvroType, earlier: AvroType[]): string[] {
  return (level.endsWith('TRANSITIVE') ? earlier : earlier.slice(-1)).flatMap((old) => [
    ...(/^(BACKWARD|FULL)/.test(level) ? clashes(old, next) : []),
    ...(/^(FORWARD|FULL)/.test(level) ? clashes(next, old) : []),
  ])
}

/** Each reason starts with the name that Java's Avro, and so Confluent's registry, gives that kind of clash. */
function clashes(writerRoot: AvroType, readerRoot: AvroType): string[] {
  const seen = new Map<RecordType, Set<RecordType>>()

  const visit = (written: AvroType, given: AvroType, path: string): string[] => {
    if (written.kind === 'union') return written.branches.flatMap((branch) => visit(branch, given, path))
    // Java's check looks at no logical type.
    const writer = written.logical ? { ...written, logical: undefined } : written
    const reader = given.kind === 'union' ? branchFor(writer, given) : given
    if (!reader || !matches(writer, reader)) {
      return [`${kindOfClash(writer, given)} at ${path || '/'}: ${label(written)} cannot be read as ${label(given)}`]
    }
    if ('items' in writer && 'items' in reader) return visit(writer.items, reader.items, path)
    if (writer.kind === 'enum' && reader.kind === 'enum' && reader.attributes.default === undefined) {
      const missing = writer.symbols.filter((symbol) => !reader.symbols.includes(symbol))
      return missing.length > 0 ? [`MISSING_ENUM_SYMBOLS at ${path || '/'}: ${missing.join(', ')}`] : []
    }
    if (writer.kind !== 'record' || reader.kind !== 'record' || seen.get(writer)?.has(reader)) return []
    seen.set(writer, (seen.get(writer) ?? new Set<RecordType>()).add(reader))
    const pairs = pairFields(writer, reader)
    return reader.fields.flatMap((field) => {
      const source = pairs.get(field)
      if (source) return visit(source.type, field.type, `${path}/${field.name}`)
      return field.defaultBytes ? [] : [`READER_FIELD_MISSING_DEFAULT_VALUE at ${path}/${field.name}`]
    })
  }
  return visit(writerRoot, readerRoot, '')
}

function kindOfClash(writer: AvroType, reader: AvroType): string {
  if (reader.kind === 'union') return 'MISSING_UNION_BRANCH'
  if (writer.kind !== reader.kind) return 'TYPE_MISMATCH'
  return 'size' in writer && 'size' in reader && writer.size !== reader.size ? 'FIXED_SIZE_MISMATCH' : 'NAME_MISMATCH'
}
