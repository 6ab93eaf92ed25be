import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const SOURCE = fileURLToPath(new URL('..', import.meta.url))
export const COMPILED = join(SOURCE, '.cache/js')
export const PROFILES = join(SOURCE, '.cache/profiles')

/**
 * Child processes run as plain JavaScript. A TypeScript loader would count in their memory, and would take
 * "deimos-ts" from src/ where Node takes it from dist/.
 */
export function compilePrograms(): void {
  rmSync(COMPILED, { recursive: true, force: true })
  const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext, verbatimModuleSyntax: true }
  for (const file of readdirSync(SOURCE, { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.ts')) continue
    const output = join(COMPILED, file.replace(/\.ts$/, '.js'))
    mkdirSync(dirname(output), { recursive: true })
    writeFileSync(output, ts.transpile(readFileSync(join(SOURCE, file), 'utf8'), compilerOptions))
  }
}
