import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { onTestFinished } from 'vitest'
import { parseOptions } from '../../src/config/parse-options.js'
import { schemasConfig } from '../../src/config/schemas-config.js'
import { SchemaBackends } from '../../src/schema-backends/schema-backends.js'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'

/** A folder of schema files, given as JSON, text or bytes. It goes when the test ends. */
export function folderOf(files) {
  const folder = mkdtempSync(join(tmpdir(), 'deimos-schemas-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content)
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content, null, 2))
  }
  return folder
}

export function backendsOf(files, config = {}) {
  const backends = new SchemaBackends(parseOptions(schemasConfig, { path: folderOf(files), ...config }, 'schemas'))
  onTestFinished(() => backends.close())
  return backends
}

/** Each field is a type, or `{ field: { type, default, aliases } }`. */
export function record(name, fields, more = {}) {
  const list = Object.entries(fields).map(([field, type]) => ({ name: field, ...(type.field ?? { type }) }))
  return { type: 'record', name, fields: list, ...more }
}

export const withDefault = (type, value) => ({ field: { type, default: value } })
export const arrayOf = (items) => ({ type: 'array', items })
export const mapOf = (values) => ({ type: 'map', values })
export const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more })

/** A codec of topic "orders" for a schema built in code, with no folder. */
export function codecFor(schema, { key = 'none', ...config } = {}) {
  const backends = new SchemaBackends(parseOptions(schemasConfig, { path: '/nonexistent', ...config }, 'schemas'))
  return backends.get().codec({ topic: 'orders', schema: backends.store.define(schema), key })
}

/** What a call throws, or its promise rejects with. */
export async function failure(call) {
  let result: unknown
  try {
    result = await call()
  } catch (error) {
    return error
  }
  throw new Error('The call did not fail', { cause: result })
}

/** A fake registry that stops when the test ends, with `call` for its REST API. */
export async function registryFor(options = {}) {
  const registry = await startFakeRegistry(options)
  onTestFinished(() => registry.close())
  const call = async (request, body = undefined) => {
    const [method, path] = request.split(' ')
    const response = await fetch(registry.url + path, { method, body: body && JSON.stringify(body) })
    return { status: response.status, body: await response.json() }
  }
  const register = (subject, schema, references = []) =>
    call(`POST /subjects/${subject}/versions`, { schema: JSON.stringify(schema), references })
  return { ...registry, call, register }
}
