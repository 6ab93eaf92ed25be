import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { root } from './child.js'

const run = promisify(execFile)
const cache = join(root, '.cache')
const venv = join(cache, 'confluent-python')

/** Gives a Python that has Confluent's client, installing it on first use. Call it in `beforeAll`. */
export async function confluentPython() {
  const python = join(venv, 'bin/python')
  if (existsSync(python)) return python
  // Built aside and then renamed, so that test files that run at once never see half of it.
  mkdirSync(cache, { recursive: true })
  const draft = mkdtempSync(`${venv}-`)
  try {
    await run('python3', ['-m', 'venv', draft])
    await run(join(draft, 'bin/python'), ['-m', 'pip', 'install', '--quiet', 'confluent-kafka[avro]>=2.6,<3'])
    renameSync(draft, venv)
  } catch (error) {
    if (!existsSync(python)) throw new Error('These tests need python3 with venv and pip', { cause: error })
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
  return python
}

/** Runs Python source that reads `input` as JSON on its standard input, and gives the JSON that it prints. */
export async function runPython(source, input = null) {
  const running = run(await confluentPython(), ['-c', source], { maxBuffer: 2 ** 28, timeout: 80_000 })
  running.child.stdin.end(JSON.stringify(input))
  const { stdout } = await running
  return stdout.trim() === '' ? undefined : JSON.parse(stdout)
}
