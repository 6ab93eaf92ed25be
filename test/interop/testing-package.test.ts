import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { root } from '../support/child.js'

const app = mkdtempSync(join(tmpdir(), 'deimos-app-'))
const SLOW = 300_000
const COMPILES = { code: 0, output: '{"foundTypes":true,"problems":[]}\n' }

const node = (args, cwd = app) =>
  new Promise((resolve) => {
    execFile(process.execPath, args, { cwd }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, output: stdout + stderr }),
    )
  })

function link(name) {
  const path = join(app, 'node_modules', name)
  mkdirSync(dirname(path), { recursive: true })
  symlinkSync(join(root, 'node_modules', name), path)
  return () => rmSync(path)
}

function compile(file, type, options) {
  writeFileSync(join(app, 'package.json'), JSON.stringify({ type }))
  const flags = `--noEmit --strict --target es2022 --types node ${options}`.split(' ')
  return node(['compile.cjs', join(root, 'node_modules/typescript'), ...flags, file])
}

// The built package with its dependencies, and no vitest.
beforeAll(async () => {
  const installed = join(app, 'node_modules/deimos-ts')
  cpSync(join(root, 'test/interop/testing-app'), app, { recursive: true })
  cpSync(join(root, 'package.json'), join(installed, 'package.json'))
  for (const name of [...Object.keys(manifest.dependencies), '@types/node']) link(name)
  expect(await node(['scripts/build.mjs', join(installed, 'dist')], root)).toEqual({ code: 0, output: '' })
  expect((await node(['-e', "require.resolve('vitest')"])).output).toContain('Cannot find module')
})
afterAll(() => rmSync(app, { recursive: true }))

test.each([
  ['the ES modules', []],
  ['the CommonJS copy', ['--no-experimental-require-module']],
])('plain assertions pass and fail under node --test, from CommonJS, on %s', async (_, flags) => {
  const { code, output } = await node([...flags, '--test', '--test-reporter=tap', 'plain.cjs'])
  expect(output).toMatch(/# pass 2\n# fail 1\n/)
  expect(output).toMatch(/not ok 3 - fails on purpose.*- payload.id: 2\s+\+ payload.id: 1/s)
  expect(code).toBe(1)
})

test('the yaml package is loaded only to read a phobos.yml', async () => {
  const script = `
    const isLoaded = () => Object.keys(require.cache).some((path) => path.includes('/node_modules/yaml/'))
    require('deimos-ts/testing')
    require('deimos-ts')
    const { fromPhobos } = require('./node_modules/deimos-ts/dist/src/phobos/from-phobos.js')
    const before = isLoaded()
    fromPhobos('phobos.yml').then(() => console.log(before, isLoaded()))`
  writeFileSync(join(app, 'phobos.yml'), 'kafka: { seed_brokers: broker.invalid }')
  expect(await node(['-e', script])).toEqual({ code: 0, output: 'false true\n' })
})

test.each([
  ['module', '--module nodenext'],
  ['commonjs', '--module commonjs --moduleResolution node10 --esModuleInterop'],
])(
  'the types hold with no vitest, in a %s app',
  async (type, options) => {
    expect(await compile('plain-types.ts', type, options)).toEqual(COMPILES)
  },
  SLOW,
)

test(
  "the matchers are typed on vitest's expect",
  async () => {
    onTestFinished(link('vitest'))
    expect(await compile('vitest-types.ts', 'module', '--module nodenext')).toEqual(COMPILES)
  },
  SLOW,
)
