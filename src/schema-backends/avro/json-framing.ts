import { fromJsonBytes, toJsonBytes } from '../exact-json.js'
import { compiledOnUse, type Framing } from './avro-backend.js'
import type { AvroBinary } from './binary.js'

/** JSON on the wire. Values pass through the binary encoding both ways, so they obey the very same rules. */
export function jsonFraming(binary: AvroBinary): Framing {
  const { maxDepth } = binary.options
  return {
    encoder: (type) =>
      compiledOnUse(() => {
        const encode = binary.encoder(type)
        const toJson = binary.decoder(type, type, { forJson: true })
        return (value) => toJsonBytes(toJson(encode(value)), maxDepth)
      }),
    decoder: (type) =>
      compiledOnUse(() => {
        if (!type) return (bytes: Buffer) => fromJsonBytes(bytes, maxDepth)
        const encode = binary.encoder(type, { fromJson: true })
        const decode = binary.decoder(type, type)
        return (bytes) => decode(encode(fromJsonBytes(bytes, maxDepth)))
      }),
  }
}
