import { expect, test } from 'vitest'
import { findWrites } from '../../../src/typeorm/producer/statements/find-writes.js'
import { parseWrite } from '../../../src/typeorm/producer/statements/parse-write.js'

const keysOf = (where, primary = ['id']) => parseWrite(`DELETE FROM "t" WHERE ${where}`, [1, 2, 3], primary).keys

test.each([
  ['"t"."id" = $1', [[1]]],
  ['(ID IN ($1, 7) AND (a = $2))', [[1], ['7']]],
  [`id = $1 /* OR true */ AND note <> ') OR (true'`, [[1]]],
  ['0=1', []],
])('%s names its rows', (where, keys) => {
  expect(keysOf(where)).toEqual(keys)
})

test.each([
  'id >= $1',
  'id != $1',
  'NOT id = $1',
  'NOT (id = $1)',
  'id NOT IN ($1)',
  'id = $1 + 1',
  'id = $1 IS FALSE',
  'id IN (SELECT $1)',
  'id = $1 OR name = $2',
  'CASE WHEN a AND id = $1 AND b THEN false ELSE true END',
  'id = $1; DELETE FROM other',
  '"Id" = $1',
])('%s does not name its rows', (where) => {
  expect(keysOf(where)).toBeUndefined()
})

test('a composite key needs all its parts in each alternative', () => {
  expect(keysOf('(a = $1 AND b = $2) OR (b = $1 AND a = $3)', ['a', 'b'])).toEqual([
    [1, 2],
    [3, 1],
  ])
  expect(keysOf('(a = $1 AND b = $2) OR a = $3', ['a', 'b'])).toBeUndefined()
})

test('locks, strings, comments and constraints are no writes', () => {
  const sql = `SELECT 'UPDATE "a" SET', $x$ DELETE FROM "a" $x$ FROM "a" FOR NO KEY UPDATE OF "a" -- TRUNCATE a`
  expect(findWrites(sql, [])).toEqual([])
  expect(findWrites('ALTER TABLE a ADD FOREIGN KEY (b) REFERENCES b ON UPDATE CASCADE', [])).toEqual([])
})
