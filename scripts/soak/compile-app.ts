import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'

const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2023, verbatimModuleSyntax: true }

/**
 * Gives the app's entry point as plain JavaScript. In a folder inside this package its `deimos-ts` is the build,
 * where tsx would lead to the source, and slow down every restart.
 */
export function compileApp(folder: string): string {
  const own = readdirSync(new URL('app', import.meta.url)).map((name) => `app/${name}`)
  mkdirSync(join(folder, 'app'), { recursive: true })
  for (const name of [...own, 'random.ts', 'streams.ts']) {
    const { outputText } = ts.transpileModule(readFileSync(new URL(name, import.meta.url), 'utf8'), { compilerOptions })
    writeFileSync(join(folder, name.replace(/ts$/, 'js')), outputText)
  }
  return join(folder, 'app/main.js')
}
