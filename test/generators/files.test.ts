import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { writeFiles } from '../../generators/files.js'
import { camelCase, kebabCase, pascalCase } from '../../generators/names.js'
import { backquote, docLines, quote } from '../../generators/source-text.js'
import { record } from '../schema-backends/support.js'
import { appOf } from './support.js'

const ORDER = { 'schemas/order.avsc': record('shop.Order', { id: 'long' }) }
const COMMANDS = [
  ['init'],
  ['generate', 'producer', 'orders'],
  ['generate', 'consumer', 'orders'],
  ['generate', 'poller', 'orders'],
  ['generate', 'migration'],
  ['generate', 'entity', 'shop.Order'],
  ['generate', 'types'],
]

describe.each(COMMANDS.map((args) => ({ args, name: args.join(' ') })))('deimos $name', ({ args }) => {
  test('--dry-run prints the files and writes none', async () => {
    const app = appOf(ORDER)
    const printed = await app.deimos(...args, '--dry-run')
    expect(app.files()).toEqual(Object.keys(ORDER))
    await app.deimos(...args)
    const withoutTimes = (text) => text.replace(/\d{13}/g, '')
    const written = app.files().filter((name) => !(name in ORDER))
    expect(written).not.toEqual([])
    for (const name of written) expect(withoutTimes(printed)).toContain(withoutTimes(`--- ${name}\n${app.read(name)}`))
  })

  test('changes nothing when it runs again', async () => {
    const app = appOf(ORDER)
    await app.deimos(...args)
    const before = app.files().map((name) => [name, app.read(name)])
    expect(await app.deimos(...args)).not.toMatch(/^(create|update|overwrite) /m)
    expect(app.files().map((name) => [name, app.read(name)])).toEqual(before)
  })
})

test('one file in the way stops all writes, until --force', async () => {
  const app = appOf({ ...ORDER, 'kafka/consumers/order-rows.ts': 'mine' })
  const before = app.files()
  await expect(app.deimos('generate', 'entity', 'shop.Order')).rejects.toThrow(
    /overwrite kafka\/consumers\/order-rows.ts.*--force/,
  )
  expect(app.files()).toEqual(before)
  expect(app.read('kafka/consumers/order-rows.ts')).toBe('mine')
  expect(await app.deimos('generate', 'entity', 'shop.Order', '--force')).toContain('overwrite kafka/consumers/')
  expect(app.read('kafka/consumers/order-rows.ts')).toContain('entityConsumer(deimos, Order')
})

test('a name that looks like a path gives a file in the usual folder', async () => {
  const app = appOf(ORDER)
  await app.deimos('generate', 'producer', 'orders', '--name', '../../up/here')
  expect(app.files()).toContain('kafka/producers/up-here.ts')
  await expect(app.deimos('generate', 'producer', '../orders')).rejects.toThrow(/expected a topic name/)
  await expect(app.deimos('generate', 'producer', 'orders', '--name', '..')).rejects.toThrow(/no letter or digit/)
})

test('the writer refuses a name that leaves its folder', () => {
  const app = appOf()
  for (const name of ['../out.ts', join(app.folder, 'out.ts'), '.']) {
    const file = { folder: join(app.folder, 'inner'), name, content: '' }
    expect(() => writeFiles([file], { force: true })).toThrow(/would be outside/)
  }
  expect(app.files()).toEqual([])
})

test('a broken link or a file where a folder must go is named, and nothing is written', async () => {
  const app = appOf({ test: 'a file' })
  await expect(app.deimos('init')).rejects.toThrow(/Cannot write test\/deimos.test.ts/)
  symlinkSync(join(app.folder, 'elsewhere'), join(app.folder, 'deimos.config.ts'))
  await expect(app.deimos('init')).rejects.toThrow(/Cannot write deimos.config.ts/)
  expect(existsSync(join(app.folder, 'elsewhere'))).toBe(false)
  expect(app.files()).toEqual(['test'])
})

const pieces = ['*/', '*', '/', '`', '$', '{', '\\', "'", '"', '\r', '\n', '\0', '\u2028', '\ud800', 'é', 'a', '1', '-']
const awkward = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30 })
const evaluate = (text) => new Function(text)()

test('any text stays text in a literal or a comment', () => {
  fc.assert(
    fc.property(awkward, (text) => {
      expect(evaluate(`${docLines(text).join('\n')}\nreturn [${quote(text)}, ${backquote(text)}]`)).toEqual([
        text,
        text,
      ])
    }),
    { seed: 8, numRuns: 1000 },
  )
})

test('any name with a letter gives an identifier and a plain file name', () => {
  fc.assert(
    fc.property(awkward, fc.string(), (before, after) => {
      const name = `${before}x${after}`
      expect(evaluate(`const ${pascalCase(name)}A = 1, ${camelCase(name)}B = 1; return 1`)).toBe(1)
      expect(kebabCase(name)).toMatch(/^[a-zé\d]+(-[a-zé\d]+)*$/)
    }),
    { seed: 8 },
  )
  expect(['HTTPRequest.v2', 'order_items', '3d'].map(pascalCase)).toEqual(['HttpRequestV2', 'OrderItems', '_3d'])
})
