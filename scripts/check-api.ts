// Compares the public API with api/deimos-ts.api.md. `--update` rewrites that report.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor'
import manifest from '../package.json' with { type: 'json' }

const REPORT = 'api/deimos-ts.api.md'
/** Types that are ours to change, so no public type may reach them. */
const LEAKS = /from 'zod|from 'kafkajs|from '@platformatic|^(?:abstract )?class \w+/gm

const entries = Object.entries(manifest.exports).flatMap(([path, target]) =>
  typeof target === 'string' ? [] : [{ name: path.slice(2) || 'main', file: target.import.replace('/dist', '') }],
)

mkdirSync('.cache', { recursive: true })
const folder = mkdtempSync(resolve('.cache/api-'))
try {
  const report = extract()
  const update = process.argv.includes('--update')
  if (update) writeFileSync(REPORT, report)
  else if (report !== readFileSync(REPORT, 'utf8')) {
    spawnSync('git', ['--no-pager', 'diff', '--no-index', REPORT, '-'], { input: report, stdio: ['pipe', 1, 2] })
    fail(`The public API differs from ${REPORT}. If that is meant, run \`npm run check:api -- --update\`.`)
  }
  const exported = new Set(report.match(/(?<=^ {8})\w+/gm))
  for (const [leak] of report.matchAll(LEAKS)) {
    if (!exported.has(leak.split(' ').at(-1) as string)) fail(`A public type reaches "${leak}". Give it an interface.`)
  }
} finally {
  rmSync(folder, { recursive: true })
}

/** Each entry point becomes a namespace of one module, so that a type which several reach is listed once. */
function extract(): string {
  const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck', '--emitDeclarationOnly']
  execFileSync(process.execPath, [...tsc, '--outDir', folder], { stdio: 'inherit' })
  const all = join(folder, 'all.d.ts')
  writeFileSync(
    all,
    entries.map(({ name, file }) => `import * as $${name} from '${file}'\nexport { $${name} }\n`).join(''),
  )
  const quiet = { default: { logLevel: ExtractorLogLevel.None, addToApiReportFile: false } }
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: all,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          files: [all],
          compilerOptions: { module: 'preserve', lib: ['ES2023'], types: ['node'], strict: true, skipLibCheck: true },
        },
      },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'report',
        reportFolder: folder,
        reportTempFolder: join(folder, 'temp'),
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  })
  const { succeeded } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => {
      message.handled = message.category === 'console'
    },
  })
  if (!succeeded) throw new Error('API Extractor failed')
  const text = readFileSync(join(folder, 'report.api.md'), 'utf8')
  // Whether a member has a comment is no part of the API.
  return text.replace(/^ *\/\/ (@public|\(undocumented\)|\(No @packageDocumentation).*\n/gm, '')
}

function fail(message: string): void {
  console.error(message)
  process.exitCode = 1
}
