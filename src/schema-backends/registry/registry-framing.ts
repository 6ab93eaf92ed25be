import { compiledOnUse, type Framing, type Side } from '../avro/avro-backend.js'
import type { AvroBinary, Decode } from '../avro/binary.js'
import { CONFLUENT_HEADER_BYTES, foreignBytes, isConfluent } from '../avro/foreign-bytes.js'
import type { AvroType } from '../avro/types.js'
import type { Format } from '../format.js'
import type { CodecTarget } from '../schema-backend.js'
import type { Registry } from './registry.js'
import type { Subjects } from './subjects.js'

/** Confluent's wire format: a zero byte, the schema's id in four bytes, and the value. */
export class RegistryFraming implements Framing {
  /** Asked at each use, since a test may swap it; the ids of one mean nothing to another. */
  readonly #registry: () => Registry
  readonly #subjects: Subjects
  readonly #binary: AvroBinary

  constructor(registry: () => Registry, subjects: Subjects, binary: AvroBinary) {
    this.#registry = registry
    this.#subjects = subjects
    this.#binary = binary
  }

  encoder(type: AvroType, target: CodecTarget, side: Side): Format['encode'] {
    const subject = this.#subjects.nameOf(type, target, side)
    const header = Buffer.alloc(CONFLUENT_HEADER_BYTES)
    const encode = compiledOnUse(() => this.#binary.encoder(type, { header }))
    let idIsFrom: Registry | undefined
    return (value) => {
      // Before the wait: a bad payload is refused even in an outage, and later changes to a good one are not sent.
      const bytes = encode(value)
      const registry = this.#registry()
      if (idIsFrom === registry) return bytes
      return registry.idOf(subject, type).then((id) => {
        idIsFrom = registry
        header.writeUInt32BE(id, 1)
        bytes.writeUInt32BE(id, 1)
        return bytes
      })
    }
  }

  decoder(reader: AvroType | undefined): Format['decode'] {
    let known = { registry: undefined as Registry | undefined, decoders: new Map<number, Decode>() }
    return (bytes) => {
      if (!isConfluent(bytes)) throw foreignBytes(bytes, "Confluent's wire format")
      const registry = this.#registry()
      if (known.registry !== registry) known = { registry, decoders: new Map() }
      const { decoders } = known
      const id = bytes.readUInt32BE(1)
      const ready = decoders.get(id)
      if (ready) return ready(bytes)
      return registry.typeOf(id).then((writer) => {
        const decode =
          decoders.get(id) ?? this.#binary.decoder(writer, reader ?? writer, { start: CONFLUENT_HEADER_BYTES })
        decoders.set(id, decode)
        return decode(bytes)
      })
    }
  }
}
