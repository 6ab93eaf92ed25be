import { messageOf } from '../errors.js'
import { schemaText } from '../schema-backends/avro/print-schema.js'
import type { AvroType } from '../schema-backends/avro/types.js'
import {
  collectReferences,
  parseRegistered,
  type RegisteredSchema,
} from '../schema-backends/registry/registered-schema.js'
import { type CompatibilityLevel, clashesUnder } from './fake-registry-compatibility.js'

/** An error of the API. The first three digits of its code are the HTTP status. */
export class Refusal extends Error {
  readonly status: number

  constructor(
    readonly errorCode: number,
    message: string,
  ) {
    super(message)
    this.status = Number(String(errorCode).slice(0, 3))
  }
}

interface ParsedSchema {
  body: RegisteredSchema
  type: AvroType
  /** Equal for schemas that differ only in layout. A doc, or a reference in place of a definition, counts. */
  identity: string
}

export interface Version {
  subject: string
  version: number
  id: number
  schema: ParsedSchema
  isDeleted: boolean
}

/** The subjects, versions and ids of the fake registry. */
export class FakeRegistryStore {
  readonly levels = new Map<string, CompatibilityLevel>()
  private readonly ids = new Map<string, number>()
  private all: Version[] = []

  constructor(public defaultLevel: CompatibilityLevel) {}

  async parse({ schema, schemaType, references }: RegisteredSchema): Promise<ParsedSchema> {
    if ((schemaType ?? 'AVRO') !== 'AVRO') throw new Refusal(42201, `Invalid schema type ${schemaType}`)
    const body = references?.length ? { schema, references } : { schema }
    try {
      const referenced = await collectReferences(
        body,
        ({ subject, version }) => this.version(subject, String(version), true).schema.body,
      )
      const type = parseRegistered(body, referenced, false)
      return { body, type, identity: JSON.stringify([schemaText(type), body.references]) }
    } catch (thrown) {
      throw new Refusal(42201, `Invalid schema: ${messageOf(thrown)}`)
    }
  }

  register(subject: string, schema: ParsedSchema): number {
    const id = this.ids.get(schema.identity) ?? this.ids.size + 1
    if (this.under(subject, false).some((each) => each.id === id)) return id
    const clashes = this.clashes(subject, schema)
    if (clashes.length > 0) {
      throw new Refusal(409, `The schema is incompatible with an earlier one of "${subject}": ${clashes.join('; ')}`)
    }
    this.ids.set(schema.identity, id)
    const version = (this.under(subject, true).at(-1)?.version ?? 0) + 1
    this.all.push({ subject, version, id, schema, isDeleted: false })
    return id
  }

  clashes(subject: string, { type }: ParsedSchema, against = this.under(subject, false)): string[] {
    const earlier = against.map((each) => each.schema.type)
    return clashesUnder(this.levels.get(subject) ?? this.defaultLevel, type, earlier)
  }

  find(subject: string, { identity }: ParsedSchema): Version {
    const found = this.versions(subject).find((each) => each.schema.identity === identity)
    if (found) return found
    throw new Refusal(40403, 'Schema not found')
  }

  /** An id outlives a soft delete, so that old messages can still be read. */
  schema(id: number): ParsedSchema {
    const found = this.all.find((each) => each.id === id)
    if (found) return found.schema
    throw new Refusal(40403, `Schema ${id} not found`)
  }

  usesOf(id: number): Version[] {
    const { identity } = this.schema(id)
    return this.all.filter((each) => each.schema.identity === identity && !each.isDeleted)
  }

  subjects(withDeleted: boolean): string[] {
    return [...new Set(this.all.filter((each) => withDeleted || !each.isDeleted).map((each) => each.subject))].sort()
  }

  versions(subject: string, withDeleted = false): Version[] {
    const versions = this.under(subject, withDeleted)
    if (versions.length > 0) return versions
    throw new Refusal(40401, `Subject '${subject}' not found.`)
  }

  version(subject: string, name: string, withDeleted = false): Version {
    const isLatest = name === 'latest' || name === '-1'
    if (!isLatest && !/^[1-9]\d*$/.test(name)) throw new Refusal(42202, `'${name}' is neither "latest" nor a version`)
    const versions = this.versions(subject, withDeleted)
    const found = isLatest ? versions.at(-1) : versions.find((each) => each.version === Number(name))
    if (found) return found
    throw new Refusal(40402, `Version ${name} not found.`)
  }

  deleteSubject(subject: string, isPermanent: boolean): number[] {
    const every = this.versions(subject, true)
    const live = this.under(subject, false)
    if (isPermanent && live.length > 0) throw new Refusal(40405, `Soft-delete the subject '${subject}' first`)
    if (!isPermanent && live.length === 0) throw new Refusal(40404, `The subject '${subject}' is soft-deleted already`)
    return (isPermanent ? every : live).map((each) => this.remove(each, isPermanent))
  }

  deleteVersion(subject: string, name: string, isPermanent: boolean): number {
    const found = this.version(subject, name, name !== 'latest')
    if (isPermanent && !found.isDeleted) throw new Refusal(40407, `Soft-delete version ${name} first`)
    if (!isPermanent && found.isDeleted) throw new Refusal(40406, `Version ${name} is soft-deleted already`)
    return this.remove(found, isPermanent)
  }

  private remove(target: Version, isPermanent: boolean): number {
    const references = this.all.flatMap((each) => (each.isDeleted ? [] : (each.schema.body.references ?? [])))
    if (references.some(({ subject, version }) => subject === target.subject && version === target.version)) {
      throw new Refusal(42206, `Another schema refers to version ${target.version} of '${target.subject}'`)
    }
    target.isDeleted = true
    if (isPermanent) this.all = this.all.filter((each) => each !== target)
    return target.version
  }

  private under(subject: string, withDeleted: boolean): Version[] {
    return this.all.filter((each) => each.subject === subject && (withDeleted || !each.isDeleted))
  }
}
