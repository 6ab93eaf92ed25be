import { suggest } from '../../config/parse-options.js'
import { expected, isRecord, Mismatch, shorten, within } from '../mismatch.js'
import type { AvroType, Field, RecordType } from './types.js'
import { scalarWriter, type Write, writeString } from './write-scalar.js'
import { unionWriter } from './write-union.js'

/** With `fromJson` the values come from a JSON message, whose writer may know more fields, or their old names. */
export function compileWriter(root: AvroType, fromJson = false): Write {
  const records = new Map<RecordType, Write>()
  const writerOf = (type: AvroType): Write => {
    if (type.kind === 'union') return unionWriter(type, writerOf, fromJson)
    if ('items' in type) return (type.kind === 'array' ? arrayWriter : mapWriter)(writerOf(type.items))
    if (type.kind !== 'record') return scalarWriter(type, fromJson)
    const known = records.get(type)
    if (known) return known
    records.set(type, (output, value) => write(output, value))
    const write = recordWriter(type, writerOf, fromJson)
    records.set(type, write)
    return write
  }
  return writerOf(root)
}

function arrayWriter(writeItem: Write): Write {
  return (output, value) => {
    if (!Array.isArray(value)) throw expected('an array', value)
    output.enter()
    output.block(value.length)
    let index = 0
    try {
      for (; index < value.length; index++) writeItem(output, value[index])
    } catch (thrown) {
      throw within(thrown, index)
    }
    output.byte(0)
    output.depth--
  }
}

function mapWriter(writeValue: Write): Write {
  return (output, value) => {
    const all = value instanceof Map ? [...value] : isRecord(value) ? Object.entries(value) : undefined
    if (!all) throw expected('a map, as an object', value)
    const entries = all.filter((entry) => entry[1] !== undefined)
    output.enter()
    output.block(entries.length)
    for (const [name, each] of entries) {
      try {
        writeString(output, name)
        writeValue(output, each)
      } catch (thrown) {
        throw within(thrown, String(name))
      }
    }
    output.byte(0)
    output.depth--
  }
}

/** Generated, so that each field is a plain property read and a call that the engine can inline. */
function recordWriter(type: RecordType, writerOf: (type: AvroType) => Write, fromJson: boolean): Write {
  const names = type.fields.map(({ name }) => name)
  const known = new Set(names)
  const check = (value: unknown): void => {
    if (!isRecord(value)) throw expected(`a ${type.name} record`, value)
    if (fromJson) return
    let index = 0
    for (const name in value) {
      if (name === names[index++] || known.has(name) || value[name] === undefined) continue
      throw new Mismatch(`unknown field of ${type.name} (${suggest(shorten(name, 100), names)})`, undefined, [name])
    }
  }
  const steps = type.fields.map((field, index) => {
    const value = (fromJson ? [field.name, ...field.aliases] : [field.name]).map(property).reduceRight(firstDefined)
    const orDefault = field.defaultBytes
      ? `if (each === undefined) output.raw(fields[${index}].defaultBytes); else`
      : ''
    return `at = ${index}; each = ${value}; ${orDefault} write${index}(output, each);`
  })
  const source = `
    const [${names.map((_, index) => `write${index}`)}] = writers;
    return (output, value) => {
      check(value);
      output.enter();
      let at = 0, each;
      try { ${steps.join('\n')} } catch (thrown) { throw within(thrown, fields[at].name); }
      output.depth--;
    };`
  const writers = type.fields.map((field: Field) => writerOf(field.type))
  return new Function('fields', 'writers', 'check', 'within', source)(type.fields, writers, check, within) as Write
}

/** Every object inherits `constructor` and the like, so such a field counts only as the value's own. */
function property(name: string): string {
  const quoted = JSON.stringify(name)
  return name in Object.prototype
    ? `(Object.hasOwn(value, ${quoted}) ? value[${quoted}] : undefined)`
    : `value[${quoted}]`
}

function firstDefined(fallback: string, preferred: string): string {
  return `(${preferred} !== undefined ? ${preferred} : ${fallback})`
}
