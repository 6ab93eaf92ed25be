import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Command } from 'commander'
import type { DeimosConfig } from '../src/config/config.js'
import { isPlainObject } from '../src/config/plain-object.js'
import type { Deimos } from '../src/deimos.js'
import { DeimosError } from '../src/errors.js'
import { isDeimos } from '../src/internals.js'
import { fromPhobos } from '../src/phobos/from-phobos.js'

const EXTENSIONS = ['ts', 'mts', 'js', 'mjs', 'cjs']
const DEFAULT_FILES = EXTENSIONS.map((extension) => `deimos.config.${extension}`)
const BOOT_FILES = EXTENSIONS.map((extension) => `phobos_boot.${extension}`)
const PHOBOS_FILE = /\.ya?ml(\.(erb|example))?$/i

/** The instance that the command's config file exports, or that a phobos.yml describes. */
export async function loadDeimos(command: Command): Promise<Deimos<unknown>> {
  const { config, boot } = command.optsWithGlobals<{ config?: string; boot?: string }>()
  const file = config ?? DEFAULT_FILES.find((name) => existsSync(name))
  if (!file) {
    throw new DeimosError(
      'CONFIG_INVALID',
      'There is no deimos.config.ts here. Name one with -c, or run `deimos init`.',
    )
  }
  if (PHOBOS_FILE.test(file)) return loadPhobos(file, boot ?? BOOT_FILES.find((name) => existsSync(name)))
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

/** The boot file exports the handlers, and perhaps `config` and `setup`. */
async function loadPhobos(file: string, boot: string | undefined): Promise<Deimos<unknown>> {
  const exported = boot ? await importFile(boot) : {}
  // The exports of a CommonJS file are its default one.
  const { config, setup, ...handlers } = { ...(isPlainObject(exported.default) && exported.default), ...exported }
  if (setup !== undefined && typeof setup !== 'function') {
    throw new DeimosError('CONFIG_INVALID', `The export "setup" of ${boot} must be a function that takes the instance.`)
  }
  const deimos = await fromPhobos(file, { handlers, config: config as DeimosConfig<unknown> | undefined })
  await setup?.(deimos)
  return deimos
}

async function importFile(file: string): Promise<Record<string, unknown>> {
  const path = resolve(file)
  if (!existsSync(path)) throw new DeimosError('CONFIG_INVALID', `The file ${path} does not exist. Check -c and -b.`)
  if (path.endsWith('.rb')) {
    throw new DeimosError('CONFIG_INVALID', `${file} is Ruby. Give a JavaScript or TypeScript file in its place.`)
  }
  const hasLoader = import.meta.url.endsWith('.ts')
  if (hasLoader || !/\.[cm]?ts$/.test(path)) return import(pathToFileURL(path).href)
  return (await import('./import-typescript.js')).importTypeScript(path)
}
