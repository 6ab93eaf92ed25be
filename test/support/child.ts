import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { supervisorForTest } from './services.js'
import { until } from './until.js'

export const root = fileURLToPath(new URL('../..', import.meta.url))

/** Runs a TypeScript or JavaScript file, given from the repository's root, in a process that ends with the test. */
export function startScript(file, args = [], { env = {}, cwd = root, nodeArgs = [] } = {}) {
  const node = ['--import', import.meta.resolve('tsx'), ...nodeArgs]
  const child = supervisorForTest().spawn(process.execPath, [...node, file, ...args], {
    cwd,
    env: { ...process.env, TSX_TSCONFIG_PATH: `${root}tsconfig.json`, ...env },
  })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  return {
    child,
    output,
    exited: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })),
    /** Waits until either stream holds the text or pattern. */
    printed: (expected) =>
      until(() => {
        const all = output.stdout + output.stderr
        if (typeof expected === 'string' ? all.includes(expected) : expected.test(all)) return true
        throw new Error(`${file} has not printed ${expected}:\n${all.slice(-4000)}`)
      }),
  }
}

/** Starts the `deimos` command. */
export const startCli = (args, options?) => startScript(`${root}tasks/main.ts`, args, options)

/** Runs the `deimos` command to its end. */
export const runCli = (args, options?) => startCli(args, options).exited

/** Starts the `deimos` command on a config that is plain data. */
export const startWith = (config, args) =>
  startCli([...args, '-c', 'test/support/fixtures/from-env.config.ts'], { env: { CONFIG: JSON.stringify(config) } })
