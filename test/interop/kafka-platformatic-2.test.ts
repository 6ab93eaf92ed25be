import { execFile } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, inject, test } from 'vitest'
import { root } from '../support/child.js'
import { supervisorForTest } from '../support/services.js'

const run = promisify(execFile)
const SUITES = ['test/kafka/sending/{contract,faults}.test.ts', 'test/interop/kafka-security.test.ts']

test('the contract, fault and security tests pass with @platformatic/kafka 2.x on Node 22', async () => {
  const folder = supervisorForTest().folder('platformatic')
  const inFolder = (path) => join(folder, path)
  writeFileSync(inFolder('package.json'), JSON.stringify({ dependencies: { node: '22', '@platformatic/kafka': '2' } }))
  await run('npm', ['install', '--no-audit', '--no-fund'], { cwd: folder })
  // Stands in for the checkout's 1.x, and leaves a mark that it did. Under node_modules, the alias skips it.
  const entry = `export * from '@platformatic/kafka'
    import { writeFileSync } from 'node:fs'
    writeFileSync(${JSON.stringify(inFolder('loaded'))}, process.version)`
  writeFileSync(inFolder('node_modules/entry.mjs'), entry)
  const config = {
    root,
    resolve: { alias: { '@platformatic/kafka': inFolder('node_modules/entry.mjs') } },
    test: {
      include: SUITES,
      testNamePattern: '^platformatic',
      provide: { services: inject('services') },
      bail: 1,
      testTimeout: 90_000,
      hookTimeout: 120_000,
    },
  }
  writeFileSync(inFolder('vitest.config.mjs'), `export default ${JSON.stringify(config)}`)
  const vitest = [join(root, 'node_modules/vitest/vitest.mjs'), 'run', '--config', inFolder('vitest.config.mjs')]
  const { stdout } = await run(inFolder('node_modules/.bin/node'), vitest, { env: { ...process.env, NO_COLOR: '1' } })
  expect(stdout).toMatch(/Test Files +3 passed/)
  expect(readFileSync(inFolder('loaded'), 'utf8')).toMatch(/^v22\./)
}, 480_000)
