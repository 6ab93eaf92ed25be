import { DeimosError } from '../../errors.js'
import { canonicalForm } from './print-schema.js'
import { type AvroType, branchName, isNamed, label } from './types.js'

/**
 * A fingerprint leaves logical types out. Versions that differ only in a unit or a scale would share one, and each
 * would read the other's values wrong by a power of ten.
 */
export function refuseHiddenChange(type: AvroType, history: AvroType[]): void {
  if (!isNamed(type)) return
  const form = canonicalForm(type)
  const ours = meaningsIn(type)
  for (const other of history) {
    if (branchName(other) !== type.name || canonicalForm(other) !== form) continue
    const theirs = meaningsIn(other)
    const at = ours.findIndex((meaning, index) => meaning && theirs[index] && meaning !== theirs[index])
    if (at < 0) continue
    const problem = `Two versions of ${type.name} differ only in a logical type (${ours[at]}, ${theirs[at]})`
    const fix = 'give the changed field a new name, with the old one as an alias'
    throw new DeimosError('SCHEMA_INVALID', `${problem}, so avro-local cannot tell their messages apart: ${fix}`)
  }
}

/** One entry for each scalar, empty where it has no logical type. */
function meaningsIn(type: AvroType, seen = new Set<AvroType>()): string[] {
  if (seen.has(type)) return []
  seen.add(type)
  if (type.kind === 'union') return type.branches.flatMap((branch) => meaningsIn(branch, seen))
  if (type.kind === 'record') return type.fields.flatMap((field) => meaningsIn(field.type, seen))
  if ('items' in type) return meaningsIn(type.items, seen)
  if (type.logical === 'decimal') return [`decimal of scale ${type.attributes.scale ?? 0}`]
  return [type.logical ? label(type) : '']
}
