import type { SubjectNameStrategy } from '../../config/schemas-config.js'
import { type Side, schemasOf } from '../avro/avro-backend.js'
import type { SchemaStore } from '../avro/schema-store.js'
import { type AvroType, isNamed } from '../avro/types.js'
import type { CodecTarget } from '../schema-backend.js'

export interface Registration {
  subject: string
  side: Side
  type: AvroType
}

/** Names subjects as Confluent's serializers do. */
export class Subjects {
  readonly #store: SchemaStore
  readonly #strategy: SubjectNameStrategy

  constructor(store: SchemaStore, strategy: SubjectNameStrategy) {
    this.#store = store
    this.#strategy = strategy
  }

  nameOf(type: AvroType, { topic, schema }: CodecTarget, side: Side): string {
    const own = side === 'value' && typeof schema === 'string' ? this.#store.optionsOf(schema) : undefined
    const strategy = own?.subjectNameStrategy ?? this.#strategy
    // A schema with no name, such as a string key, has only its topic to go by.
    if (strategy === 'topic' || !isNamed(type)) return `${topic}-${side}`
    return strategy === 'record' ? type.name : `${topic}-${type.name}`
  }

  registrationsOf(target: CodecTarget): Registration[] {
    const types = schemasOf(target, this.#store)
    return (['value', 'key'] as const).flatMap((side) => {
      const type = types[side]
      return type ? [{ subject: this.nameOf(type, target, side), side, type }] : []
    })
  }
}
