// Per tab and per mount. It goes in a header, so no other site can make the browser send it.
const TOKEN = `deimos-token:${location.pathname}`
const PATIENCE_MS = 20_000

export const rememberToken = (token) => sessionStorage.setItem(TOKEN, token)

export function get(route, query = {}) {
  return call(`${route}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
}

export function post(route, body) {
  return call(route, { method: 'POST', body: JSON.stringify(body), headers: { 'content-type': 'application/json' } })
}

/** Throws an error whose `status` is that of the reply, if there was one. */
async function call(route, request) {
  const token = sessionStorage.getItem(TOKEN)
  const headers = { ...request.headers, ...(token && { authorization: `Bearer ${token}` }) }
  const response = await fetch(`api/${route}`, { ...request, headers }).catch(() => {
    throw new Error("The dashboard's server does not answer.")
  })
  const body = await response.json().catch(() => undefined)
  if (response.ok && body !== undefined) return body
  const message = typeof body?.error === 'string' ? body.error : `Something else answered, with ${response.status}.`
  throw Object.assign(new Error(message), { status: response.status })
}
