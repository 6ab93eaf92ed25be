import { Mismatch, setOwn, within } from '../mismatch.js'
import { Input } from './input.js'
import { branchFor, matches, pairFields } from './matching.js'
import { type Read, scalarReader, type ValueOptions } from './read-scalar.js'
import { type AvroType, type CollectionType, type Field, label, type RecordType } from './types.js'

const UNLIMITED = { maxDepth: Infinity, maxItems: Infinity }

/** Reads what was written with one schema as values of another. A clash fails only the messages that reach it. */
export function compileReader(writer: AvroType, reader: AvroType, options: ValueOptions): Read {
  return new ReaderCompiler(options).compile(writer, reader)
}

class ReaderCompiler {
  readonly #records = new Map<RecordType, Map<RecordType, Read>>()
  #skipper: ReaderCompiler | undefined
  readonly #options: ValueOptions
  /** The value of a field that is only passed over need not make sense as a date or a decimal. */
  readonly #isSkipping: boolean

  constructor(options: ValueOptions, isSkipping = false) {
    this.#options = options
    this.#isSkipping = isSkipping
  }

  compile(writer: AvroType, given: AvroType): Read {
    if (writer.kind === 'union') return unionReader(writer.branches.map((branch) => this.compile(branch, given)))
    const reader = given.kind === 'union' ? branchFor(writer, given) : given
    if (!reader || !matches(writer, reader)) {
      const hint = writer.kind === 'record' && given.kind === 'record' ? ' (if it was renamed, add an alias)' : ''
      return failing(`it was written as ${label(writer)}, which cannot be read as ${label(given)}${hint}`)
    }
    if (writer.kind === 'record') return this.#record(writer, reader as RecordType)
    if (!('items' in writer)) {
      return scalarReader(writer, this.#isSkipping ? { ...reader, logical: undefined } : reader, this.#options)
    }
    const readItem = this.compile(writer.items, (reader as CollectionType).items)
    return writer.kind === 'array' ? arrayReader(readItem) : mapReader(readItem)
  }

  #record(writer: RecordType, reader: RecordType): Read {
    const byReader = this.#records.get(writer) ?? new Map<RecordType, Read>()
    const known = byReader.get(reader)
    if (known) return known
    this.#records.set(writer, byReader)
    byReader.set(reader, (input) => read(input))
    const read = this.#generate(writer, reader)
    byReader.set(reader, read)
    return read
  }

  /** Generated, so that every value of a record comes from one object literal, and so has one shape. */
  #generate(writer: RecordType, reader: RecordType): Read {
    const pairs = pairFields(writer, reader)
    const targets = new Map([...pairs].map(([field, written]) => [written, field]))
    const steps = writer.fields.map((written) => {
      const field = targets.get(written)
      return {
        field,
        name: (field ?? written).name,
        read: field ? this.compile(written.type, field.type) : this.#skip(written.type),
      }
    })
    for (const field of reader.fields) {
      if (!pairs.has(field)) steps.push({ field, name: field.name, read: this.#defaultOf(field) })
    }
    const properties = reader.fields.map((field) => {
      const quoted = JSON.stringify(field.name)
      return `${field.name === '__proto__' ? `[${quoted}]` : quoted}: value${steps.findIndex((step) => step.field === field)}`
    })
    const source = `
      const [${steps.map((_, index) => `read${index}`)}] = steps.map((step) => step.read);
      return (input) => {
        input.enter();
        let at = 0;
        try {
          ${steps.map((_, index) => `at = ${index}; const value${index} = read${index}(input);`).join('\n')}
          input.depth--;
          return { ${properties} };
        } catch (thrown) { throw within(thrown, steps[at].name); }
      };`
    return new Function('steps', 'within', source)(steps, within) as Read
  }

  #skip(type: AvroType): Read {
    this.#skipper ??= new ReaderCompiler(this.#options, true)
    return this.#skipper.compile(type, type)
  }

  /** Decoded each time, so that no two messages share an array or a Date. */
  #defaultOf({ type, defaultBytes }: Field): Read {
    if (!defaultBytes) return failing("the writer's schema lacks this field, and the reader's gives it no default")
    const read = this.compile(type, type)
    return () => read(new Input(defaultBytes, 0, UNLIMITED))
  }
}

function failing(problem: string): Read {
  return () => {
    throw new Mismatch(problem)
  }
}

function unionReader(branches: Read[]): Read {
  return (input) => {
    const index = input.int()
    const read = branches[index]
    if (read === undefined) throw new Mismatch(`the union has no branch number ${index}`)
    return read(input)
  }
}

function arrayReader(readItem: Read): Read {
  return (input) => {
    input.enter()
    // Grown item by item: a declared count reserves no memory.
    const items: unknown[] = []
    for (let count = input.block(); count > 0; count = input.block()) {
      try {
        while (count-- > 0) items.push(readItem(input))
      } catch (thrown) {
        throw within(thrown, items.length)
      }
    }
    input.depth--
    return items
  }
}

function mapReader(readValue: Read): Read {
  return (input) => {
    input.enter()
    const map = {}
    for (let count = input.block(); count > 0; count = input.block()) {
      while (count-- > 0) setOwn(map, input.string(), readValue(input))
    }
    input.depth--
    return map
  }
}
