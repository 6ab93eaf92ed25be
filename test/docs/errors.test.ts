import { expect, test } from 'vitest'
import { DeimosError, ERROR_CODES } from '../../src/errors.js'
import { page, rowsOf, sourcesIn, spansOf } from './support.js'

const listed = rowsOf(page('errors')).flatMap(([first, retry]) => spansOf(first).map((code) => [code, retry]))

test('errors.md lists each code once, and says truly whether to retry', () => {
  const actual = ERROR_CODES.map((code) => [code, new DeimosError(code, '').retriable ? 'Yes' : 'No'])
  expect(listed.toSorted()).toEqual(actual.toSorted())
})

test('each listed code is one that the product throws', () => {
  const sources = sourcesIn('src', 'tasks', 'generators')
  sources.delete('src/errors.ts')
  // A code may reach the constructor through a table or a parameter, so only the places that test for one are left out.
  const made = [...sources.values()].join('\n').replace(/isDeimosError\([^)]*\)|(?:[!=]==|case) '\w+'/g, '')
  expect(listed.map(([code]) => code).filter((code) => !made.includes(`'${code}'`))).toEqual([])
})
