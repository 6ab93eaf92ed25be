import { resolve } from 'node:path'
import ts from 'typescript'
import type { Excerpt, Page } from './page.js'

/** Compiles all samples in one program, each as a module of its own, with the checkout's options. */
export function sampleErrors(pages: Page[]): string[] {
  const samples = new Map<string, Excerpt & { path: string }>()
  for (const { path, samples: ofPage } of pages) {
    for (const sample of ofPage) samples.set(resolve(`docs/sample-${samples.size}.ts`), { ...sample, path })
  }
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile)
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, resolve())
  Object.assign(options, { baseUrl: resolve(), declaration: false, moduleDetection: ts.ModuleDetectionKind.Force })
  const host = ts.createCompilerHost(options)
  host.readFile = (name) => samples.get(resolve(name))?.text ?? ts.sys.readFile(name)
  const program = ts.createProgram([...samples.keys()], options, host)

  return [...samples].flatMap(([name, { path, line }]) => {
    const file = program.getSourceFile(name) as ts.SourceFile
    const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
    return errors.map(({ start = 0, messageText }) => {
      const at = line + file.getLineAndCharacterOfPosition(start).line
      return `${path}:${at}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`
    })
  })
}
