import { isPlainObject } from '../config/plain-object.js'
import { textOrBytes } from '../consumers/message-decoder.js'
import { DeimosError } from '../errors.js'
import { checkFields } from './check-fields.js'
import { type Difference, differences, diffText, show } from './differences.js'
import type { EventDetails, SentEvent, SentMessage } from './messages.js'
import type { Selection } from './selection.js'

/** In the form that `expect.extend` takes. With `pass`, the message is that of the opposite expectation. */
export interface Verdict {
  pass: boolean
  message(): string
}

export interface Expected {
  /** The field that holds the value. */
  field: 'payload' | 'body'
  value: unknown
  details: EventDetails | undefined
  including: boolean
}

type Item = SentMessage | SentEvent

const MESSAGE_DETAILS = ['key', 'headers', 'partitionKey', 'partition']
const DETAILS = { payload: MESSAGE_DETAILS, body: [...MESSAGE_DETAILS, 'eventTime', 'priority'] }
const MOST_LISTED = 10

export function wasSent({ label, chosen, others }: Selection<Item>, expected: Expected): Verdict {
  const { field, value, details = {}, including } = expected
  checkFields(details, DETAILS[field])
  if (value === undefined) {
    throw new DeimosError('ARGUMENT_INVALID', `Give the producer or event, and then the ${field} that you expect.`)
  }
  const compared = chosen.map((item) => ({ item, found: compare(item, expected) }))
  const [nearest] = compared.sort((a, b) => distance(a.found, value) - distance(b.found, value))
  const wanted = `${label} ${including ? 'including' : 'with exactly'} ${show({ [field]: value, ...details })}`
  if (nearest?.found.length === 0) {
    return { pass: true, message: () => `Expected no ${wanted}, but this was sent:\n${list([nearest.item])}` }
  }
  const why = (): string => {
    if (!nearest) return others.length === 0 ? 'None was sent.' : `None was sent, only:\n${list(others)}`
    const which = chosen.length === 1 ? 'The only one sent' : `The nearest of the ${chosen.length} sent`
    return `${which} differs (- expected, + sent):\n${diffText(nearest.found)}`
  }
  return { pass: false, message: () => `Expected ${/^e/.test(label) ? 'an' : 'a'} ${wanted}\n${why()}` }
}

export function noneWasSent({ label, chosen }: Selection<Item>): Verdict {
  if (chosen.length === 0) return { pass: true, message: () => `Expected some ${label}, but none was sent.` }
  return { pass: false, message: () => `Expected no ${label}, but found ${chosen.length}:\n${list(chosen)}` }
}

function compare(item: Item, { field, value, details = {}, including }: Expected): Difference[] {
  const actual = item as unknown as Record<string, unknown>
  const { key, headers, ...rest } = details
  const around = { ...rest, key: typeof item.key === 'string' ? asText(key) : key }
  const texts = isPlainObject(headers) && Object.entries(headers).map(([name, each]) => [name, asHeader(each)])
  return [
    ...differences(value, actual[field], field, including),
    ...Object.entries(around).flatMap(([name, each]) =>
      each === undefined ? [] : differences(each, actual[name], name, including),
    ),
    ...differences(texts ? Object.fromEntries(texts) : (headers ?? {}), item.headers, 'headers', true),
  ]
}

/** Keys and headers can be expected as they were published. */
function asText(value: unknown): unknown {
  return ['number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : value
}

function asHeader(value: unknown): unknown {
  if (Array.isArray(value)) return value.length === 1 ? asHeader(value[0]) : value.map(asHeader)
  return ArrayBuffer.isView(value) ? textOrBytes(Buffer.from(value as Uint8Array)) : asText(value)
}

/** A tombstone differs from a payload in one place only, and yet is further than any other payload. */
function distance(found: readonly Difference[], value: unknown): number {
  const differsWholly = typeof value === 'object' && found.some(({ path }) => path === 'payload' || path === 'body')
  return found.length + (differsWholly ? 1_000_000 : 0)
}

function list(items: readonly Item[]): string {
  const lines = items.slice(0, MOST_LISTED).map((item) => {
    const [name, value] = 'body' in item ? [item.type, item.body] : [item.topic, item.payload]
    return `  ${name}: ${show(value)}${item.key === null ? '' : ` (key ${show(item.key)})`}`
  })
  return [...lines, ...(items.length > MOST_LISTED ? [`  and ${items.length - MOST_LISTED} more`] : [])].join('\n')
}
