import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { root } from '../../support/child.js'
import { until } from '../../support/until.js'

// `npm run` adds the checkout's tools to the path and names the checkout in variables. A user has neither.
const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_(PATH|ENV)|VITEST)/.test(name),
  ),
)
const userPath = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'))

/** A user's folder, outside the checkout. */
export class App {
  env = {}
  /** The folder of the `node` that runs its commands. */
  nodeFolder = dirname(process.execPath)

  constructor(
    readonly supervisor,
    readonly folder = supervisor.folder('app'),
  ) {}

  /** The same folder, with other settings. */
  with(settings) {
    return Object.assign(new App(this.supervisor, this.folder), this, settings)
  }

  /** Another app with this one's installed packages, and none of its other files. */
  clone() {
    const app = new App(this.supervisor)
    // Hard links, as there are thousands of files.
    execFileSync('cp', ['-al', join(this.folder, 'node_modules'), app.folder])
    app.write('package.json', this.read('package.json'))
    return app
  }

  read(name) {
    return readFileSync(join(this.folder, name), 'utf8')
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), typeof content === 'string' ? content : JSON.stringify(content))
  }

  /** Adds the files of a folder beside this file. */
  add(fixture) {
    cpSync(fileURLToPath(new URL(fixture, import.meta.url)), this.folder, { recursive: true })
    return this
  }

  /** Adds the checkout's copies of libraries, which is faster than installing them. */
  link(...names) {
    for (const name of names) {
      const path = join(this.folder, 'node_modules', name)
      mkdirSync(dirname(path), { recursive: true })
      if (!existsSync(path)) symlinkSync(realpathSync(join(root, 'node_modules', name)), path)
    }
    return this
  }

  async install(...what) {
    this.write('package.json', {})
    await this.run('npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...what)
    return this
  }

  start(command, ...args) {
    const PATH = [this.nodeFolder, join(this.folder, 'node_modules/.bin'), ...userPath].join(delimiter)
    const env = { ...userEnv, PATH, NO_COLOR: '1', ...this.env }
    const child = this.supervisor.spawn(command, args, { cwd: this.folder, env, stdio: ['ignore', 'pipe', 'pipe'] })
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text))
    const exited = once(child, 'close').then(([code]) => ({ code, output }))
    const failure = (what) => new Error(`${command} ${args.join(' ')} ${what}:\n${output.slice(-6000)}`)
    return {
      succeeded: () =>
        exited.then(({ code }) => (code === 0 ? output : Promise.reject(failure(`exited with ${code}`)))),
      /** Gives the match. */
      async printed(pattern) {
        await until(() => pattern.test(output) || child.exitCode !== null, 180_000).catch(() => {})
        return pattern.exec(output) ?? Promise.reject(failure(`has not printed ${pattern}`))
      },
      stop() {
        child.kill('SIGTERM')
        return this.succeeded()
      },
    }
  }

  /** Gives the output, or fails with it. */
  run(command, ...args) {
    return this.start(command, ...args).succeeded()
  }
}
