import { expected, finalMismatch, isRecord, Mismatch } from '../mismatch.js'
import { familyOf } from './logical-types.js'
import type { Output } from './output.js'
import { type AvroType, branchName, isRequired, label, type UnionType } from './types.js'
import type { Write } from './write-scalar.js'

interface Branch {
  type: AvroType
  /** Writes the branch's index too. */
  write: Write
}

/** Writes a plain value as the branch that takes it as it is or, failing that, the first that it coerces to. */
export function unionWriter(union: UnionType, writerOf: (type: AvroType) => Write, fromJson: boolean): Write {
  const nullIndex = union.branches.findIndex(({ kind }) => kind === 'null')
  const branches = union.branches.flatMap((type, index): Branch[] => {
    const writeValue = writerOf(type)
    const write: Write = (output, value) => {
      output.long(index)
      writeValue(output, value)
    }
    return index === nullIndex ? [] : [{ type, write }]
  })
  // A float would round what a double keeps.
  branches.sort((a, b) => Number(a.type.kind === 'float') - Number(b.type.kind === 'float'))
  const write = branches.length === 1 && branches[0] ? branches[0].write : chooser(union, branches, fromJson)
  if (nullIndex < 0) return write
  return (output, value) => (value === null || value === undefined ? output.long(nullIndex) : write(output, value))
}

function chooser(union: UnionType, branches: Branch[], fromJson: boolean): Write {
  const records = branches.filter(({ type }) => type.kind === 'record')
  const others = branches.filter(({ type }) => type.kind !== 'record')

  /** Leaves the value written, and gives a way to write it again. */
  const choose = (output: Output, value: unknown): Write | Mismatch => {
    let closest: Mismatch | undefined
    if (isRecord(value)) {
      const names = Object.keys(value).filter((name) => value[name] !== undefined)
      const [name = ''] = names
      const named = names.length === 1 ? records.find(({ type }) => branchName(type) === name) : undefined
      if (named) {
        const write: Write = (into) => named.write(into, value[name])
        return attempt(write, output, value) ?? write
      }
      const found = chooseRecord(records, names, output, value, fromJson)
      if (typeof found === 'function' || found?.isFinal) return found
      closest = found
    }
    for (const wantsNatural of [true, false]) {
      for (const { type, write } of others) {
        if (isNatural(type, value) !== wantsNatural) continue
        const mismatch = attempt(write, output, value)
        if (!mismatch || mismatch.isFinal) return mismatch ?? write
        if (wantsNatural) closest ??= mismatch
      }
    }
    return closest?.path.length ? closest : expected(label(union), value)
  }

  return (output, value) => {
    // Without this memory, records that hold this union again would be tried an exponential number of times.
    const known = typeof value === 'object' && records.length > 0 ? choicesOf(union, output) : undefined
    const earlier = known?.get(value) as Write | Mismatch | undefined
    const choice = earlier ?? choose(output, value)
    known?.set(value, choice)
    if (choice instanceof Mismatch) throw choice
    if (earlier) choice(output, value)
  }
}

/** Of the records that fit, takes the one that leaves the fewest fields to their defaults. */
function chooseRecord(
  records: Branch[],
  names: string[],
  output: Output,
  value: Record<string, unknown>,
  fromJson: boolean,
): Write | Mismatch | undefined {
  const ranked = records.map((branch) => ({ ...branch, ...distance(branch.type, names) }))
  ranked.sort((a, b) => a.wrong - b.wrong || a.unset - b.unset)
  const { position, items } = output
  let closest: Mismatch | undefined
  for (const [index, candidate] of ranked.entries()) {
    if (index > 0 && candidate.wrong > 0 && !fromJson) break
    const mismatch = attempt(candidate.write, output, value)
    if (mismatch?.isFinal) return mismatch
    closest ??= mismatch
    if (mismatch) continue
    const ties = ranked
      .slice(index + 1)
      .filter((each) => each.wrong === candidate.wrong && each.unset === candidate.unset)
    // JSON names no branch, and records that tie read alike.
    if (ties.length === 0 || fromJson) return candidate.write
    Object.assign(output, { position, items })
    const rival = ties.find(({ write }) => !attempt(write, output, value))
    if (!rival) return attempt(candidate.write, output, value) ?? candidate.write
    const [first, second] = [branchName(candidate.type), branchName(rival.type)]
    return finalMismatch(`the value fits both ${first} and ${second}: say which, as { "${first}": value }`)
  }
  return closest
}

function distance(type: AvroType, names: string[]): { wrong: number; unset: number } {
  const fields = type.kind === 'record' ? type.fields : []
  const unset = fields.filter((field) => !names.includes(field.name))
  const unknown = names.length - (fields.length - unset.length)
  return { wrong: unknown + unset.filter(isRequired).length, unset: unset.length }
}

/** Writes the value, or else undoes what it wrote and gives the reason. */
function attempt(write: Write, output: Output, value: unknown): Mismatch | undefined {
  const { position, depth, items } = output
  try {
    write(output, value)
    return undefined
  } catch (thrown) {
    if (!(thrown instanceof Mismatch)) throw thrown
    Object.assign(output, { position, depth, items })
    return thrown
  }
}

function choicesOf(union: UnionType, output: Output): Map<unknown, unknown> {
  output.choices ??= new Map()
  const choices = output.choices.get(union) ?? new Map<unknown, unknown>()
  output.choices.set(union, choices)
  return choices
}

/** Whether the value is of the kind that this type decodes to. */
function isNatural(type: AvroType, value: unknown): boolean {
  switch (familyOf(type) ?? type.kind) {
    case 'boolean':
      return typeof value === 'boolean'
    case 'int':
    case 'float':
    case 'double':
      return typeof value === 'number'
    case 'long':
      return typeof value === 'number' || typeof value === 'bigint'
    case 'bytes':
    case 'fixed':
      return value instanceof Uint8Array
    case 'array':
      return Array.isArray(value)
    case 'map':
    case 'duration':
      return isRecord(value) || value instanceof Map
    case 'timestamp':
      return value instanceof Date
    case 'date':
    case 'time':
    case 'local-timestamp':
      return typeof value === 'string' && /\d[-:]\d/.test(value)
    default:
      return typeof value === 'string'
  }
}
