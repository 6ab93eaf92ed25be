import { schemaText } from '../avro/print-schema.js'
import type { AvroType } from '../avro/types.js'
import { Mismatch } from '../mismatch.js'
import type { Registry } from './registry.js'

/** Stands in for the registry in a user's tests. It takes every schema. */
export class OfflineRegistry implements Registry {
  readonly #schemas: { text: string; type: AvroType }[] = []

  async idOf(_subject: string, type: AvroType): Promise<number> {
    const text = schemaText(type)
    const index = this.#schemas.findIndex((each) => each.text === text)
    return index >= 0 ? index + 1 : this.#schemas.push({ text, type })
  }

  async typeOf(id: number): Promise<AvroType> {
    const found = this.#schemas[id - 1]
    if (found) return found.type
    throw new Mismatch(`no schema has the id ${id} in the test's registry, which knows only what the test encoded`)
  }
}
