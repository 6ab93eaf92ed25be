import { execFileSync } from 'node:child_process'
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'

const out = process.argv[2] ?? 'dist'
rmSync(out, { recursive: true, force: true })
// `npm run typecheck` checks the types. An install from git runs this script, and need not wait for that.
const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck', '--outDir', out]
execFileSync(process.execPath, tsc, { stdio: 'inherit' })
chmodSync(join(out, 'tasks/main.js'), 0o755)

const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => /\.\w+$/.test(name))
const isAsset = (name) => name.split(/[\\/]/).includes('assets')
for (const name of filesIn('src').filter(isAsset)) cpSync(join('src', name), join(out, 'src', name))

// Node loads the ES modules for `require` too. This copy serves tools that cannot, such as Jest.
const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2023, esModuleInterop: true }
for (const name of filesIn(out).filter((each) => /^(src|migrations)\b/.test(each))) {
  let text = readFileSync(join(out, name), 'utf8')
  if (name.endsWith('.js') && !isAsset(name)) {
    const source = text.replaceAll('import.meta.url', "require('node:url').pathToFileURL(__filename).href")
    text = ts.transpileModule(source, { compilerOptions }).outputText
  }
  mkdirSync(dirname(join(out, 'cjs', name)), { recursive: true })
  writeFileSync(join(out, 'cjs', name), text)
}
writeFileSync(join(out, 'cjs/package.json'), '{ "type": "commonjs" }\n')
