import { z } from 'zod'
import type { SchemasSettings } from '../../config/schemas-config.js'
import { DeimosError, messageOf } from '../../errors.js'
import { canonicalForm, schemaText } from '../avro/print-schema.js'
import { type AvroType, label } from '../avro/types.js'
import { Mismatch } from '../mismatch.js'
import { collectReferences, parseRegistered, type RegisteredSchema, registeredSchema } from './registered-schema.js'
import type { Registry } from './registry.js'
import { type Answer, RegistryHttp } from './registry-http.js'
import { SharedCalls } from './shared-calls.js'

export interface Compatibility {
  isCompatible: boolean
  /** The registry's own reasons. */
  reasons: string[]
}

const SUBJECT_NOT_FOUND = 40401
const VERSION_NOT_FOUND = 40402
const SCHEMA_NOT_FOUND = 40403
const INVALID_SCHEMA = 42201

const withId = z.object({ id: z.int32().min(0) })
const subjectVersion = registeredSchema.extend(withId.shape)
const verdict = z.object({ is_compatible: z.boolean(), messages: z.array(z.string()).nullish() })

/** A client of Confluent's REST API. What it has learnt it keeps, so an outage stops only what is new. */
export class RegistryClient implements Registry {
  readonly #http: RegistryHttp
  readonly #ids = new SharedCalls<string, number>()
  readonly #types = new SharedCalls<number, AvroType>()
  readonly #versions = new SharedCalls<string, z.output<typeof subjectVersion>>()
  readonly #texts = new WeakMap<AvroType, string>()
  readonly #settings: Pick<SchemasSettings, 'registryUrl' | 'registry'>

  constructor(settings: Pick<SchemasSettings, 'registryUrl' | 'registry'>) {
    this.#settings = settings
    this.#http = new RegistryHttp(settings)
  }

  idOf(subject: string, type: AvroType): Promise<number> {
    return this.#ids.get(`${subject}\n${this.#textOf(type)}`, async () => {
      const id = await (this.#settings.registry.autoRegister ? this.register(subject, type) : this.find(subject, type))
      if (id !== undefined) {
        this.#types.set(id, type)
        return id
      }
      const fix = 'run `deimos schemas register`, or turn on schemas.registry.autoRegister'
      throw new DeimosError(
        'SCHEMA_NOT_FOUND',
        `This version of ${label(type)} is not under the subject "${subject}": ${fix}`,
      )
    })
  }

  typeOf(id: number): Promise<AvroType> {
    return this.#types.get(id, async () => {
      const answer = id < 2 ** 31 ? await this.#http.request('GET', `/schemas/ids/${id}`) : undefined
      if (!answer || isRefusal(answer, SCHEMA_NOT_FOUND))
        throw new Mismatch(`the registry has no schema with the id ${id}`)
      return this.#resolve(bodyOf(answer, registeredSchema, `give schema ${id}`), id)
    })
  }

  /** Gives the schema's id, whether it is new or not. Types of other files are sent spelled out. */
  async register(subject: string, type: AvroType): Promise<number> {
    const answer = await this.#http.request('POST', `${pathOf(subject)}/versions`, { schema: this.#textOf(type) })
    if (!answer.ok && answer.status === 409) {
      const message = `${label(type)} is not compatible with the subject "${subject}". The registry says: ${answer.message}`
      throw new DeimosError('SCHEMA_INCOMPATIBLE', message)
    }
    return bodyOf(answer, withId, `register ${label(type)} under "${subject}"`).id
  }

  /** The schema's id, if the subject has it. */
  async find(subject: string, type: AvroType): Promise<number | undefined> {
    const doing = `look in the subject "${subject}"`
    const answer = await this.#http.request('POST', pathOf(subject), { schema: this.#textOf(type) })
    if (isRefusal(answer, SUBJECT_NOT_FOUND)) return undefined
    if (!isRefusal(answer, SCHEMA_NOT_FOUND)) return bodyOf(answer, withId, doing).id
    // The registry compares text, so it misses a twin that has references or other docs.
    const numbers = bodyOf(await this.#http.request('GET', `${pathOf(subject)}/versions`), z.array(z.number()), doing)
    for (const number of numbers.reverse()) {
      const version = await this.#version(subject, number)
      const other = await this.#resolve(version, version.id).catch((thrown: unknown) => {
        if (!(thrown instanceof Mismatch)) throw thrown
      })
      if (other && canonicalForm(other, true) === canonicalForm(type, true)) return version.id
    }
    return undefined
  }

  /** Whether `register` would take the schema, under the subject's compatibility level. Changes nothing. */
  async checkCompatibility(subject: string, type: AvroType): Promise<Compatibility> {
    const path = `/compatibility${pathOf(subject)}/versions?verbose=true`
    const answer = await this.#http.request('POST', path, { schema: this.#textOf(type) })
    if (isRefusal(answer, SUBJECT_NOT_FOUND, VERSION_NOT_FOUND)) return { isCompatible: true, reasons: [] }
    const body = bodyOf(answer, verdict, `check ${label(type)} against "${subject}"`)
    return { isCompatible: body.is_compatible, reasons: body.messages ?? [] }
  }

  /** Throws unless a registry answers and takes our credentials. */
  async ping(): Promise<void> {
    bodyOf(await this.#http.request('GET', '/subjects?limit=1'), z.array(z.string()), 'list its subjects')
  }

  close(): Promise<void> {
    return this.#http.close()
  }

  #textOf(type: AvroType): string {
    const text = this.#texts.get(type) ?? schemaText(type)
    this.#texts.set(type, text)
    return text
  }

  #version(subject: string, number: number): Promise<z.output<typeof subjectVersion>> {
    // Old messages outlive a version that was soft-deleted.
    const path = `${pathOf(subject)}/versions/${number}?deleted=true`
    return this.#versions.get(path, async () =>
      bodyOf(await this.#http.request('GET', path), subjectVersion, `give version ${number} of "${subject}"`),
    )
  }

  async #resolve(schema: RegisteredSchema, id: number): Promise<AvroType> {
    if ((schema.schemaType ?? 'AVRO') !== 'AVRO')
      throw new Mismatch(`its schema (id ${id}) is ${schema.schemaType}, not Avro`)
    const referenced = await collectReferences(schema, ({ subject, version }) => this.#version(subject, version))
    try {
      return parseRegistered(schema, referenced, true)
    } catch (thrown) {
      const problem = thrown instanceof Mismatch ? 'it is nested too deeply' : messageOf(thrown)
      throw new Mismatch(`its schema (id ${id}) is not valid Avro: ${problem}`)
    }
  }
}

function pathOf(subject: string): string {
  return `/subjects/${encodeURIComponent(subject)}`
}

function isRefusal(answer: Answer, ...errorCodes: number[]): boolean {
  return !answer.ok && errorCodes.includes(answer.errorCode)
}

function bodyOf<Body>(answer: Answer, shape: z.ZodType<Body>, doing: string): Body {
  if (answer.ok) {
    const parsed = shape.safeParse(answer.body)
    if (parsed.success) return parsed.data
    throw new DeimosError(
      'REGISTRY_UNAVAILABLE',
      `Asked to ${doing}, the server did not answer as a schema registry would: check schemas.registryUrl`,
    )
  }
  const { status, errorCode, message } = answer
  const code = errorCode === INVALID_SCHEMA ? 'SCHEMA_INVALID' : status === 404 ? 'SCHEMA_NOT_FOUND' : 'REGISTRY_DENIED'
  throw new DeimosError(code, `The schema registry refused to ${doing}: ${message} (error ${errorCode})`)
}
