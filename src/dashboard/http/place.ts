import type { IncomingMessage } from 'node:http'

export interface Place {
  /** The path below the mount. */
  route: string
  query: URLSearchParams
  /** Set when the page's address lacks the last slash, which its relative links need. */
  redirect?: string
}

/** Gives nothing for a request outside `mount`. Express takes its own mount off `url`, and keeps `originalUrl`. */
export function placeOf(request: IncomingMessage & { originalUrl?: string }, mount: string): Place | undefined {
  const [path, search] = split(request.url ?? '/')
  if (path !== mount && !path.startsWith(`${mount}/`)) return undefined
  const place = { route: path.slice(mount.length) || '/', query: new URLSearchParams(search) }
  const [asked] = split(request.originalUrl ?? path)
  if (place.route !== '/' || asked.endsWith('/')) return place
  // Relative, so that it holds behind a proxy, and cannot lead to another site.
  return { ...place, redirect: `./${asked.slice(asked.lastIndexOf('/') + 1)}/` }
}

function split(url: string): [path: string, search: string] {
  const mark = url.indexOf('?')
  return mark < 0 ? [url, ''] : [url.slice(0, mark), url.slice(mark + 1)]
}
