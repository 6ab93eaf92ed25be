import type { SpanOptions, TraceHeaders } from './tracer.js'

export interface Carrier {
  headers?: Readonly<Record<string, unknown>> | undefined
}

/** OpenTelemetry's default limit for one span. */
const MAX_LINKS = 128
/** The limit of W3C baggage, the longest of them. */
const MAX_HEADER_LENGTH = 8192

/** A message's trace headers as text, if it has any. Of a repeated header the last counts. */
export function originOf({ headers }: Carrier, names: readonly string[]): TraceHeaders | undefined {
  if (!headers) return undefined
  let origin: Record<string, string> | undefined
  for (const name of names) {
    const given = headers[name]
    const value: unknown = Array.isArray(given) ? given.at(-1) : given
    if ((typeof value !== 'string' && !Buffer.isBuffer(value)) || value.length > MAX_HEADER_LENGTH) continue
    origin ??= {}
    origin[name] = value.toString()
  }
  return origin
}

/** A batch links to its messages' traces. When they all come from one span, it also continues that trace. */
export function originsOf(
  messages: readonly Carrier[],
  names: readonly string[],
): Pick<SpanOptions, 'parent' | 'links'> {
  const distinct = new Map<string, TraceHeaders>()
  for (const message of messages) {
    const origin = originOf(message, names)
    if (origin) distinct.set(Object.values(origin).join('\n'), origin)
    if (distinct.size === MAX_LINKS) break
  }
  const links = [...distinct.values()]
  return { links, parent: links.length === 1 ? links[0] : undefined }
}
