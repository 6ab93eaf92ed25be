import { z } from 'zod'
import { type RegisteredSchema, registeredSchema } from '../schema-backends/registry/registered-schema.js'
import { COMPATIBILITY_LEVELS, type CompatibilityLevel } from './fake-registry-compatibility.js'
import { type FakeRegistryStore, Refusal, type Version } from './fake-registry-store.js'

interface Call {
  store: FakeRegistryStore
  body: unknown
  /** Whether the query sets this to true. */
  flag(name: string): boolean
}

/** Takes what each `*` of its path stands for. */
type Route = (call: Call, first: string, second: string) => unknown

const ROUTES: Record<string, Route> = {
  'GET /': () => ({}),
  'GET /schemas/types': () => ['AVRO'],
  'GET /schemas/ids/*': ({ store }, id) => store.schema(Number(id)).body,
  'GET /schemas/ids/*/versions': ({ store }, id) =>
    store.usesOf(Number(id)).map(({ subject, version }) => ({ subject, version })),

  'GET /subjects': ({ store, flag }) => store.subjects(flag('deleted')),
  'POST /subjects/*': async ({ store, body }, subject) =>
    describe(store.find(subject, await store.parse(schemaOf(body)))),
  'DELETE /subjects/*': ({ store, flag }, subject) => store.deleteSubject(subject, flag('permanent')),
  'GET /subjects/*/versions': ({ store, flag }, subject) =>
    store.versions(subject, flag('deleted')).map(({ version }) => version),
  'POST /subjects/*/versions': async ({ store, body }, subject) => ({
    id: store.register(subject, await store.parse(schemaOf(body))),
  }),
  'GET /subjects/*/versions/*': ({ store, flag }, subject, version) =>
    describe(store.version(subject, version, flag('deleted'))),
  'GET /subjects/*/versions/*/schema': ({ store }, subject, version) =>
    JSON.parse(store.version(subject, version).schema.body.schema),
  'DELETE /subjects/*/versions/*': ({ store, flag }, subject, version) =>
    store.deleteVersion(subject, version, flag('permanent')),

  'POST /compatibility/subjects/*/versions': (call, subject) => verdict(call, subject),
  'POST /compatibility/subjects/*/versions/*': (call, subject, version) =>
    verdict(call, subject, [call.store.version(subject, version)]),

  'GET /config': ({ store }) => ({ compatibilityLevel: store.defaultLevel }),
  'PUT /config': ({ store, body }) => {
    store.defaultLevel = levelOf(body)
    return body
  },
  'GET /config/*': ({ store, flag }, subject) => {
    const level = store.levels.get(subject) ?? (flag('defaultToGlobal') ? store.defaultLevel : undefined)
    if (!level) throw new Refusal(40408, `The subject '${subject}' has no compatibility level of its own`)
    return { compatibilityLevel: level }
  },
  'PUT /config/*': ({ store, body }, subject) => {
    store.levels.set(subject, levelOf(body))
    return body
  },
}

/** Gives the body of a success, or throws a Refusal. */
export function answer(store: FakeRegistryStore, method: string, url: string, body: string): unknown {
  const [path, query] = url.split('?')
  const parts = `${method} ${path}`.split('/')
  for (const [pattern, route] of Object.entries(ROUTES)) {
    const steps = pattern.split('/')
    if (steps.length !== parts.length || steps.some((step, at) => step !== '*' && step !== parts[at])) continue
    const [first = '', second = ''] = parts.filter((_, at) => steps[at] === '*').map(decodeURIComponent)
    const flag = (name: string): boolean => new URLSearchParams(query).get(name)?.toLowerCase() === 'true'
    return route({ store, body: parseBody(body), flag }, first, second)
  }
  throw new Refusal(404, 'HTTP 404 Not Found')
}

async function verdict({ store, body, flag }: Call, subject: string, against?: Version[]): Promise<unknown> {
  const messages = store.clashes(subject, await store.parse(schemaOf(body)), against)
  return { is_compatible: messages.length === 0, messages: flag('verbose') ? messages : undefined }
}

function describe({ subject, version, id, schema }: Version): unknown {
  return { subject, version, id, ...schema.body }
}

function parseBody(body: string): unknown {
  try {
    return body === '' ? undefined : JSON.parse(body)
  } catch {
    throw new Refusal(400, 'The body is not JSON')
  }
}

function schemaOf(body: unknown): RegisteredSchema {
  const { data } = registeredSchema.safeParse(body)
  if (data) return data
  throw new Refusal(42201, 'Invalid schema: the body needs a "schema" that is a string')
}

function levelOf(body: unknown): CompatibilityLevel {
  const { data } = z.object({ compatibility: z.enum(COMPATIBILITY_LEVELS) }).safeParse(body)
  if (data) return data.compatibility
  throw new Refusal(42203, `Invalid compatibility level: use one of ${COMPATIBILITY_LEVELS.join(', ')}`)
}
