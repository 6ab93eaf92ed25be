import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { Command } from 'commander'
import { vi } from 'vitest'
import { register as generate } from '../../tasks/commands/generate.js'
import { register as init } from '../../tasks/commands/init.js'
import { register as schemas } from '../../tasks/commands/schemas.js'
import { folderOf } from '../schema-backends/support.js'

/** An app's folder, in which commands run inside this process. A config file is loaded only once. */
export function appAt(folder) {
  return {
    folder,
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    write(name, content) {
      mkdirSync(dirname(join(folder, name)), { recursive: true })
      writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content))
    },
    files: () =>
      readdirSync(folder, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
        .sort(),
    /** Imports the modules of a folder. */
    async exportsIn(inner) {
      const names = readdirSync(join(folder, inner))
      return (await Promise.all(names.map((name) => import(join(folder, inner, name))))).flatMap(Object.values)
    },
    /** Gives what was printed. An error has it as `printed`. */
    async deimos(...args) {
      const program = new Command().option('-c, --config <file>').exitOverride()
      for (const register of [init, generate, schemas]) register(program)
      let printed = ''
      const before = process.cwd()
      const stdout = vi.spyOn(process.stdout, 'write').mockImplementation((text) => {
        printed += text
        return true
      })
      process.chdir(folder)
      try {
        await program.parseAsync(args, { from: 'user' })
        return printed
      } catch (error) {
        throw Object.assign(error, { printed })
      } finally {
        process.chdir(before)
        stdout.mockRestore()
      }
    },
  }
}

export const appOf = (files = {}) => appAt(folderOf(files))

/** The text of a config file. */
export const configOf = (config, declarations = '') =>
  `import { Deimos } from 'deimos-ts'
const deimos = new Deimos(${JSON.stringify({ logLevel: 'silent', ...config })})
${declarations}
export default deimos
`
