import type { FetchedMessage, RawHeaders } from '../messages.js'

type Contents = Pick<FetchedMessage, 'key' | 'value' | 'headers'>

/** As over a network, neither the writer nor a reader can change what is stored. */
export function copyContents({ key, value, headers }: Partial<Contents>): Contents {
  const entries: [string, RawHeaders[string]][] = []
  for (const [name, given] of Object.entries(headers ?? {})) {
    const values = (Array.isArray(given) ? given : [given]).map(copy)
    if (values.length > 0) entries.push([name, values.length === 1 ? (values[0] ?? null) : values])
  }
  return { key: copy(key), value: copy(value), headers: entries.length > 0 ? Object.fromEntries(entries) : undefined }
}

function copy(bytes: Buffer | null | undefined): Buffer | null {
  return bytes ? Buffer.from(bytes) : null
}
