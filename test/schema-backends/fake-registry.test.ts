import { expect, test } from 'vitest'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import { arrayOf, logical, record, registryFor, withDefault } from './support.js'

const v1 = record('shop.Order', { id: 'int' })
const v2 = record('shop.Order', { id: 'int', note: withDefault('string', '') })
const bodyOf = (schema) => ({ schema: JSON.stringify(schema) })

test('gives one id to one schema under any subject and in any layout, and numbers versions by subject', async () => {
  const { call, register } = await registryFor()
  expect(await register('a', v1)).toEqual({ status: 200, body: { id: 1 } })
  expect((await register('a', v2)).body).toEqual({ id: 2 })
  expect((await register('b', v2)).body).toEqual({ id: 2 })
  expect((await call('POST /subjects/a/versions', { schema: JSON.stringify(v1, null, 4) })).body).toEqual({ id: 1 })

  expect((await call('GET /subjects')).body).toEqual(['a', 'b'])
  expect((await call('GET /subjects/a/versions')).body).toEqual([1, 2])
  expect((await call('GET /subjects/a/versions/latest')).body).toEqual({
    subject: 'a',
    version: 2,
    id: 2,
    ...bodyOf(v2),
  })
  expect((await call('POST /subjects/b', bodyOf(v2))).body).toEqual({ subject: 'b', version: 1, id: 2, ...bodyOf(v2) })
  expect((await call('GET /subjects/a/versions/1/schema')).body).toEqual(v1)
  expect((await call('GET /schemas/ids/1')).body).toEqual(bodyOf(v1))
  expect((await call('GET /schemas/ids/2/versions')).body).toEqual([
    { subject: 'a', version: 2 },
    { subject: 'b', version: 1 },
  ])
})

test.each([
  ['GET /subjects/none/versions', undefined, 404, 40401],
  ['GET /subjects/none/versions/1', undefined, 404, 40401],
  ['POST /subjects/none', bodyOf(v1), 404, 40401],
  ['DELETE /subjects/none', undefined, 404, 40401],
  ['GET /subjects/a/versions/2', undefined, 404, 40402],
  ['POST /compatibility/subjects/a/versions/2', bodyOf(v1), 404, 40402],
  ['GET /schemas/ids/9', undefined, 404, 40403],
  ['POST /subjects/a', bodyOf(v2), 404, 40403],
  ['DELETE /subjects/a?permanent=true', undefined, 404, 40405],
  ['DELETE /subjects/a/versions/1?permanent=true', undefined, 404, 40407],
  ['GET /config/a', undefined, 404, 40408],
  ['POST /subjects/a/versions', bodyOf('string'), 409, 409],
  ['POST /subjects/a/versions', { schema: '{' }, 422, 42201],
  ['POST /subjects/a/versions', {}, 422, 42201],
  ['POST /subjects/b/versions', bodyOf(arrayOf('shop.Order')), 422, 42201],
  [
    'POST /subjects/b/versions',
    { ...bodyOf('int'), references: [{ name: 'x', subject: 'x', version: 1 }] },
    422,
    42201,
  ],
  ['GET /subjects/a/versions/0', undefined, 422, 42202],
  ['PUT /config', { compatibility: 'SOME' }, 422, 42203],
  ['GET /nothing', undefined, 404, 404],
])('refuses %s %j with status %i and code %i', async (request, body, status, code) => {
  const { call, register } = await registryFor()
  await register('a', v1)
  expect(await call(request, body)).toEqual({ status, body: { error_code: code, message: expect.any(String) } })
})

test('keeps an id through a soft delete, drops it at a permanent one, and guards what is referred to', async () => {
  const { call, register } = await registryFor()
  await register('a', v1)
  await register('list', arrayOf('shop.Order'), [{ name: 'shop.Order', subject: 'a', version: 1 }])
  expect((await call('DELETE /subjects/a/versions/1')).body.error_code).toBe(42206)
  expect((await call('DELETE /subjects/list')).body).toEqual([1])
  expect((await call('DELETE /subjects/list')).body.error_code).toBe(40404)
  expect((await call('GET /subjects')).body).toEqual(['a'])
  expect((await call('GET /subjects?deleted=true')).body).toEqual(['a', 'list'])
  expect((await call('GET /schemas/ids/2')).status).toBe(200)
  expect((await call('DELETE /subjects/list?permanent=true')).body).toEqual([1])
  expect((await call('GET /schemas/ids/2')).status).toBe(404)
  expect((await call('DELETE /subjects/a/versions/1')).body).toBe(1)
  expect((await call('DELETE /subjects/a/versions/1')).body.error_code).toBe(40406)
})

const required = record('shop.Order', { id: 'int', note: 'string' })
const wider = record('shop.Order', { id: 'long' })
const suit = (...symbols) => ({ type: 'enum', name: 'Suit', symbols })
const hash = (size) => ({ type: 'fixed', name: 'Hash', size })
const node = (more) => record('Node', { next: ['null', 'Node'], ...more })

test.each([
  ['BACKWARD', [v1], v2, undefined],
  ['BACKWARD', [v1], wider, undefined],
  ['BACKWARD', [v1], required, 'READER_FIELD_MISSING_DEFAULT_VALUE at /note'],
  ['BACKWARD', [v1, v2], required, undefined],
  ['BACKWARD_TRANSITIVE', [v1, v2], required, 'READER_FIELD_MISSING_DEFAULT_VALUE'],
  ['FORWARD', [v1], required, undefined],
  ['FORWARD', [v1], wider, 'TYPE_MISMATCH at /id'],
  ['FULL', [v1], v2, undefined],
  ['FULL', [v1], wider, 'TYPE_MISMATCH'],
  ['NONE', [v1], 'string', undefined],
  ['BACKWARD', [v1], { ...v1, name: 'Sale' }, 'NAME_MISMATCH'],
  ['BACKWARD', [suit('A', 'B')], suit('A'), 'MISSING_ENUM_SYMBOLS'],
  ['BACKWARD', [suit('A', 'B')], { ...suit('A'), default: 'A' }, undefined],
  ['BACKWARD', [hash(2)], hash(3), 'FIXED_SIZE_MISMATCH'],
  ['BACKWARD', [['null', 'int']], ['int'], 'MISSING_UNION_BRANCH'],
  ['BACKWARD', [node({ id: 'int' })], node({}), undefined],
  ['BACKWARD', [logical('long', 'time-micros')], logical('long', 'timestamp-micros'), undefined],
])('judges compatibility under %s, case %#', async (compatibility, earlier, next, reason) => {
  const { call, register } = await registryFor()
  await call('PUT /config/a', { compatibility })
  for (const schema of earlier) expect((await register('a', schema)).status).toBe(200)
  expect((await call('POST /compatibility/subjects/a/versions?verbose=true', bodyOf(next))).body).toEqual({
    is_compatible: !reason,
    messages: reason ? [expect.stringContaining(reason)] : [],
  })
  expect((await register('a', next)).status).toBe(reason ? 409 : 200)
})

test('suggests the nearest option', async () => {
  await expect(startFakeRegistry({ prot: 1 })).rejects.toThrow('did you mean "port"?')
})
