import type { AvroType } from '../avro/types.js'

/** What a codec needs of a schema registry. */
export interface Registry {
  /** The id to write in a message, which may register the schema first. */
  idOf(subject: string, type: AvroType): Promise<number>
  /** Throws a Mismatch when the id belongs to no Avro schema, since that is the message's fault. */
  typeOf(id: number): Promise<AvroType>
}
