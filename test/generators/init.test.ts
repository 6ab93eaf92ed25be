import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { record } from '../schema-backends/support.js'
import { appOf } from './support.js'

const SCRIPTS = {
  'deimos:db-producer': 'deimos db-producer',
  'deimos:db-poller': 'deimos db-poller',
  'deimos:start': 'deimos start',
  'deimos:test': 'node --test test/deimos.test.mjs',
}
const MANIFEST = { name: 'café', scripts: { test: 'mocha' }, files: ['a'] }
const AFTER = { ...MANIFEST, scripts: { ...MANIFEST.scripts, ...SCRIPTS } }

async function edited(content, ...args) {
  const app = appOf({ 'package.json': content, 'index.js': '' })
  const printed = await app.deimos('init', ...args)
  return { printed, bytes: readFileSync(join(app.folder, 'package.json')) }
}

test.each([
  ['two spaces', (json) => `${JSON.stringify(json, null, 2)}\n`],
  ['four spaces and no last line end', (json) => JSON.stringify(json, null, 4)],
  ['tabs and CRLF', (json) => `${JSON.stringify(json, null, '\t')}\n`.replaceAll('\n', '\r\n')],
  ['a byte-order mark', (json) => `\ufeff${JSON.stringify(json, null, 2)}`],
  ['one line', (json) => JSON.stringify(json)],
  ['a short list on one line', (json) => JSON.stringify(json, null, 2).replace(/\[\s+"a"\s+\]/, '[ "a" ]')],
  ['a legacy code page', (json) => Buffer.from(JSON.stringify(json, null, 2), 'latin1')],
])('a package.json with %s keeps its formatting', async (_, format) => {
  expect((await edited(format(MANIFEST))).bytes).toEqual(Buffer.from(format(AFTER)))
  const scripts = { test: SCRIPTS['deimos:test'], ...SCRIPTS }
  const { scripts: _own, ...bare } = MANIFEST
  for (const before of [bare, { ...bare, scripts: {} }]) {
    expect((await edited(format(before))).bytes).toEqual(Buffer.from(format({ ...bare, scripts })))
  }
})

test.each([
  ['{ "name": "a", }', /Fix package.json first: .*position 15/],
  [Buffer.from('\ufeff{}', 'utf16le'), /UTF-16.*save it as UTF-8/],
  ['[]', /expected an object/],
  ['{ "scripts": "none" }', /"scripts" to be an object/],
])('a package.json that npm could not use is refused: %#', async (content, message) => {
  await expect(edited(content)).rejects.toThrow(message)
})

test("an app's own script is kept and named, until --force", async () => {
  const manifest = { scripts: { 'deimos:start': 'mine', test: 'echo "Error: no test specified" && exit 1' } }
  const { printed, bytes } = await edited(manifest)
  expect(printed).toContain('Your script "deimos:start" was kept')
  expect(JSON.parse(bytes).scripts).toEqual({ ...SCRIPTS, 'deimos:start': 'mine', test: SCRIPTS['deimos:test'] })
  expect(JSON.parse((await edited(manifest, '--force')).bytes).scripts['deimos:start']).toBe('deimos start')
})

test('an app with a config of another kind gets no second one', async () => {
  await expect(appOf({ 'deimos.config.cjs': '' }).deimos('init', '--force')).rejects.toThrow(
    /deimos.config.cjs already/,
  )
})

test("the types that init writes hold the app's own schemas too", async () => {
  const app = appOf({ 'schemas/mine.avsc': record('shop.Mine', { id: 'int' }) })
  await app.deimos('init')
  expect(app.read('kafka/schema-types.ts')).toMatch(/'example.Order':.*\n.*'shop.Mine':/)
})

test("the test is named so that an app's Jest leaves it alone", async () => {
  const app = appOf({ 'package.json': { devDependencies: { jest: '*' } }, 'index.js': '' })
  await app.deimos('init')
  expect(app.files().filter((name) => name.startsWith('test/'))).toEqual(['test/deimos.node-test.mjs'])
})

test('the next steps begin with what is not installed', async () => {
  expect(await appOf().deimos('init')).toMatch(/1\. Install deimos-ts.*\n2\. .*jiti.*\n3\. .*npm run deimos:test/)
})

test('only a package with no code is made ESM', async () => {
  const [fresh, used] = [appOf({ 'package.json': {} }), appOf({ 'package.json': {}, 'server/routes/users.js': '' })]
  for (const app of [fresh, used]) await app.deimos('init', '--js')
  expect([fresh, used].map((app) => JSON.parse(app.read('package.json')).type)).toEqual(['module', undefined])
  expect(fresh.files()).toContain('deimos.config.js')
  expect(used.files()).toContain('deimos.config.mjs')
})
