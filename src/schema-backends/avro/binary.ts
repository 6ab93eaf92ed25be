import { Mismatch } from '../mismatch.js'
import { Input } from './input.js'
import { type Limits, Output } from './output.js'
import type { ValueOptions } from './read-scalar.js'
import { compileReader } from './reader.js'
import type { AvroType } from './types.js'
import { compileWriter } from './writer.js'

export type Encode = (value: unknown) => Buffer
export type Decode = (bytes: Buffer) => unknown

const SCRATCH_BYTES = 16_384
const MAX_KEPT_BYTES = 1_048_576

/**
 * Compiles schemas to functions for Avro's binary encoding. Its encoders share one scratch buffer.
 * It is not built on avsc, which has no bound on nesting or declared lengths, wraps unions that hold two records,
 * and would need a second pass to coerce. The tests hold its bytes against avsc's.
 */
export class AvroBinary {
  #scratch: Output | undefined

  constructor(readonly options: Limits & ValueOptions) {}

  /** The header is copied at each call, so its owner may fill it in later. */
  encoder(type: AvroType, { header = Buffer.alloc(0) as Buffer, fromJson = false } = {}): Encode {
    const write = compileWriter(type, fromJson)
    return (value) => {
      // Taken out while in use, since a getter of the value may itself encode.
      const output = this.#scratch ?? new Output(this.options, SCRATCH_BYTES)
      this.#scratch = undefined
      try {
        output.raw(header)
        write(output, value)
        return output.take()
      } finally {
        output.position = output.depth = output.items = 0
        output.choices = undefined
        if (output.buffer.length <= MAX_KEPT_BYTES) this.#scratch = output
      }
    }
  }

  /** `start` is the length of the header. */
  decoder(writer: AvroType, reader: AvroType, { start = 0, forJson = false } = {}): Decode {
    const read = compileReader(writer, reader, { ...this.options, forJson })
    return (bytes) => {
      const input = new Input(bytes, start, this.options)
      const value = read(input)
      if (input.position === bytes.length) return value
      throw new Mismatch(`${bytes.length - input.position} bytes are left over, so this is not the writer's schema`)
    }
  }
}
