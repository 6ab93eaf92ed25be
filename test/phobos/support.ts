import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { fromPhobos } from '../../src/phobos/from-phobos.js'

export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'deimos-phobos-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents)
  return folder
}

export const KAFKA = 'kafka:\n  seed_brokers: broker.invalid\n'
export const listener = (more = '') => `listeners:\n  - { handler: Handler, topic: t, group_id: g, ${more} }\n`

/** Loads a file, and reaches no broker. */
export async function load(yaml, { config = {}, ...options } = {}) {
  const logged = []
  const keep = (fields, message) => logged.push({ ...fields, message })
  const deimos = await fromPhobos(join(folderWith({ 'phobos.yml': yaml }), 'phobos.yml'), {
    handlers: { Handler() {} },
    env: {},
    config: { logger: { debug() {}, info: keep, warn: keep, error: keep }, ...config },
    ...options,
  })
  onTestFinished(() => deimos.stop())
  const { runtime, consumers } = internalsOf(deimos)
  const named = logged.map(({ message }) => /^Not honoured: (\S+):/.exec(message)[1])
  return { deimos, logged, named, ...runtime.settings, listeners: consumers.all.map(({ settings }) => settings) }
}

export const problemOf = (...given) =>
  load(...given).then(
    () => 'It loaded',
    (error) => `${error.code} ${error.message}`,
  )
