import { once } from 'node:events'
import { copyFileSync, mkdirSync, symlinkSync } from 'node:fs'
import { delimiter, dirname, join, relative } from 'node:path'
import ts from 'typescript'
import { beforeAll } from 'vitest'
import { root } from '../../support/child.js'
import { supervisorForFile } from '../../support/services.js'
import { appAt } from '../support.js'

const modules = join(root, 'node_modules')

/** Builds the package once for a test file. Gives a function that makes an app in which it is installed. */
export function installing() {
  const supervisor = supervisorForFile()
  const built = supervisor.folder('package')
  const parsed = new Map()

  function start(command, cwd, env = {}) {
    const PATH = join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH
    const child = supervisor.spawn(command[0], command.slice(1), {
      cwd,
      env: { PATH, HOME: cwd, NO_COLOR: '1', npm_config_update_notifier: 'false', ...env },
    })
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
    return { child, output: () => output, exited: once(child, 'close').then(([code]) => ({ code, output })) }
  }

  beforeAll(async () => {
    const { code, output } = await start([process.execPath, 'scripts/build.mjs', join(built, 'dist')], root).exited
    if (code !== 0) throw new Error(output)
    copyFileSync(join(root, 'package.json'), join(built, 'package.json'))
    symlinkSync(modules, join(built, 'node_modules'))
  })

  /** Compiles an app by its own tsconfig.json. Libraries are parsed once for all apps. */
  function compile(folder) {
    const { config } = ts.readConfigFile(join(folder, 'tsconfig.json'), ts.sys.readFile)
    const { options, fileNames, errors } = ts.parseJsonConfigFileContent(config, ts.sys, folder)
    const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder }
    const parse = host.getSourceFile
    host.getSourceFile = (name, ...rest) => {
      if (name.startsWith(folder)) return parse(name, ...rest)
      if (!parsed.has(name)) parsed.set(name, parse(name, ...rest))
      return parsed.get(name)
    }
    const program = ts.createProgram(fileNames, options, host)
    const problems = [...errors, ...ts.getPreEmitDiagnostics(program)].map(({ file, start, messageText }) => {
      const line = file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line]
      return `${file ? relative(folder, file.fileName) : ''}: ${ts.flattenDiagnosticMessageText(messageText, ' ')} AT ${line?.slice(0, 200)}`
    })
    return { program, problems }
  }

  return (files = {}, libraries = []) => {
    const app = appAt(supervisor.folder('app'))
    for (const [name, content] of Object.entries(files)) app.write(name, content)
    const link = (name, target) => {
      const path = join(app.folder, 'node_modules', name)
      mkdirSync(dirname(path), { recursive: true })
      symlinkSync(target, path)
    }
    link('deimos-ts', built)
    link('.bin/deimos', join(built, 'dist/tasks/main.js'))
    // What npm hoists from our own dependencies, and then the app's.
    for (const name of ['jiti', '.bin/jiti', '@types/node', ...libraries]) link(name, join(modules, name))
    return {
      ...app,
      compile: () => compile(app.folder),
      start: (command, env?) => start(command, app.folder, env),
      run: (command, env?) => start(command, app.folder, env).exited,
    }
  }
}

export const STRICT = {
  compilerOptions: {
    target: 'ES2023',
    lib: ['ES2023'],
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    exactOptionalPropertyTypes: true,
    noPropertyAccessFromIndexSignature: true,
    verbatimModuleSyntax: true,
    experimentalDecorators: true,
    skipLibCheck: true,
    noEmit: true,
  },
}
