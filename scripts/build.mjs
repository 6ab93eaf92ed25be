import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'
import { pruneDeclarations } from './prune-declarations.mjs'

const out = process.argv[2] ?? 'dist'
const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => /\.\w+$/.test(name))

// An install from git runs this twice, and `npm pack` must leave alone a dist/ that is up to date and in use.
const inputs = ['src', 'tasks', 'migrations', 'generators'].flatMap((each) =>
  filesIn(each).map((name) => join(each, name)),
)
inputs.push(
  'package.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'scripts/build.mjs',
  'scripts/prune-declarations.mjs',
)
const hash = createHash('sha256').update(ts.version)
for (const name of inputs.sort()) hash.update(`\0${name}\0`).update(readFileSync(name))
const stamp = { path: join(out, '.sources'), digest: hash.digest('hex') }
if (existsSync(stamp.path) && readFileSync(stamp.path, 'utf8') === stamp.digest) process.exit()

rmSync(out, { recursive: true, force: true })
// `npm run typecheck` checks the types. An install from git runs this script, and need not wait for that.
const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck', '--outDir', out]
execFileSync(process.execPath, tsc, { stdio: 'inherit' })
chmodSync(join(out, 'tasks/main.js'), 0o755)

const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap(
  (each) => each.import ?? [],
)
pruneDeclarations(
  out,
  entries.map((entry) => join(out, entry.replace(/^\.\/dist(.*)js$/, '$1d.ts'))),
)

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
writeFileSync(stamp.path, stamp.digest)
