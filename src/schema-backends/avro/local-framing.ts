import { Mismatch } from '../mismatch.js'
import { compiledOnUse, type Framing } from './avro-backend.js'
import type { AvroBinary, Decode, Encode } from './binary.js'
import { foreignBytes, isSingleObject, SINGLE_OBJECT_HEADER_BYTES } from './foreign-bytes.js'
import { refuseHiddenChange } from './hidden-change.js'
import { keySchema } from './key-schema.js'
import { parseSchema } from './parse-schema.js'
import { fingerprint } from './print-schema.js'
import type { SchemaStore } from './schema-store.js'
import { type AvroType, PRIMITIVES } from './types.js'

const MARKER = Buffer.from([0xc3, 0x01])

/** Avro's single-object encoding: a marker, the schema's fingerprint, and the value. */
export class LocalFraming implements Framing {
  #writers: Map<string, AvroType> | undefined
  #indexedRevision = 0
  readonly #store: SchemaStore
  readonly #binary: AvroBinary

  constructor(store: SchemaStore, binary: AvroBinary) {
    this.#store = store
    this.#binary = binary
  }

  encoder(type: AvroType): Encode {
    return compiledOnUse(() => {
      refuseHiddenChange(type, this.#possibleWriters())
      return this.#binary.encoder(type, { header: Buffer.concat([MARKER, fingerprint(type)]) })
    })
  }

  decoder(reader: AvroType | undefined): Decode {
    const decoders = new Map<string, Decode>()
    let last: { low: number; high: number; decode: Decode } | undefined
    const decoderOf = (id: string): Decode => {
      const writer = reader && fingerprint(reader).toString('hex') === id ? reader : this.#writerOf(id)
      refuseHiddenChange(writer, this.#possibleWriters())
      return this.#binary.decoder(writer, reader ?? writer, { start: SINGLE_OBJECT_HEADER_BYTES })
    }
    return (bytes) => {
      if (!isSingleObject(bytes)) throw foreignBytes(bytes, "Avro's single-object encoding")
      const low = bytes.readInt32LE(2)
      const high = bytes.readInt32LE(6)
      if (last?.low !== low || last.high !== high) {
        const id = bytes.toString('hex', 2, SINGLE_OBJECT_HEADER_BYTES)
        last = { low, high, decode: decoders.get(id) ?? decoderOf(id) }
        decoders.set(id, last.decode)
      }
      return last.decode(bytes)
    }
  }

  #writerOf(id: string): AvroType {
    if (!this.#writers || this.#indexedRevision !== this.#store.revision) this.#writers = this.#index()
    const writer = this.#writers.get(id)
    if (writer) return writer
    throw new Mismatch(`its schema (fingerprint ${id}) is not in the schema folder: add the writer's .avsc file to it`)
  }

  #index(): Map<string, AvroType> {
    const writers = new Map<string, AvroType>()
    for (const type of this.#possibleWriters()) {
      const id = fingerprint(type).toString('hex')
      if (!writers.has(id)) writers.set(id, type)
    }
    this.#indexedRevision = this.#store.revision
    return writers
  }

  /** Any field of any record may have been a key. */
  #possibleWriters(): AvroType[] {
    return [...PRIMITIVES.map((name) => parseSchema(name)), ...this.#store.history()].flatMap((type): AvroType[] =>
      type.kind === 'record' ? [type, ...type.fields.map((field) => keySchema(type, field))] : [type],
    )
  }
}
