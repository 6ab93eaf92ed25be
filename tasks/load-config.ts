import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Command } from 'commander'
import type { Deimos } from '../src/deimos.js'
import { DeimosError } from '../src/errors.js'
import { isDeimos } from '../src/internals.js'

const DEFAULT_FILES = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((extension) => `deimos.config.${extension}`)

/** The instance that the command's config file exports. */
export async function loadDeimos(command: Command): Promise<Deimos<unknown>> {
  const { config, boot } = command.optsWithGlobals<{ config?: string; boot?: string }>()
  const file = config ?? DEFAULT_FILES.find((name) => existsSync(name))
  if (!file) {
    throw new DeimosError(
      'CONFIG_INVALID',
      'There is no deimos.config.ts here. Name one with -c, or run `deimos init`.',
    )
  }
  if (boot) await importFile(boot)
  const exported = await (await importFile(file)).default
  // A file that was compiled to CommonJS wraps its default export once more.
  const deimos = isDeimos(exported) ? exported : (exported as { default?: unknown } | undefined)?.default
  if (isDeimos(deimos)) return deimos as Deimos<unknown>
  throw new DeimosError('CONFIG_INVALID', `${file} must export its Deimos instance: add \`export default deimos\`.`)
}

/** Runs a command that ends by itself, and closes what it opened. */
export async function withDeimos<T>(command: Command, work: (deimos: Deimos<unknown>) => Promise<T>): Promise<T> {
  const deimos = await loadDeimos(command)
  try {
    return await work(deimos)
  } finally {
    await deimos.stop()
  }
}

async function importFile(file: string): Promise<Record<string, unknown>> {
  const path = resolve(file)
  if (!existsSync(path)) throw new DeimosError('CONFIG_INVALID', `The file ${path} does not exist. Check -c and -b.`)
  const hasLoader = import.meta.url.endsWith('.ts')
  if (hasLoader || !/\.[cm]?ts$/.test(path)) return import(pathToFileURL(path).href)
  const { createJiti } = await import('jiti')
  return createJiti(path, { interopDefault: false }).import(path)
}
