import { expect, test } from 'vitest'
import { record, registryFor, withDefault } from '../schema-backends/support.js'
import { appOf, configOf } from './support.js'

const PRODUCERS = `
  deimos.producer({ topic: 'orders', schema: 'shop.Order', key: { field: 'id' } })
  deimos.producer({ topic: 'orders', name: 'again', schema: 'shop.Order' })
  deimos.producer({ topic: 'clicks', schemaBackend: 'json' })
  deimos.event({ topic: 'events', type: 'placed', schema: 'shop.Order' })`

function appWith(registry, fields, declarations = PRODUCERS) {
  const schemas = { backend: 'avro-registry', registryUrl: registry.url, registry: { autoRegister: false, retries: 0 } }
  return appOf({
    'deimos.config.mjs': configOf({ schemas, producers: { topicPrefix: 'eu.' } }, declarations),
    'schemas/order.avsc': record('shop.Order', { id: 'long', ...fields }),
  })
}

const statesOf = (printed) => JSON.parse(printed).map(({ subject, state }) => `${subject} ${state}`)
const subjectsOf = async (registry) => (await registry.call('GET /subjects')).body

test('check and register --dry-run change nothing', async () => {
  const registry = await registryFor()
  expect(await appWith(registry, {}).deimos('schemas', 'check')).toMatch(/eu.orders-value +shop.Order +compatible/)
  expect(await appWith(registry, {}).deimos('schemas', 'register', '--dry-run')).toContain('compatible')
  expect(await subjectsOf(registry)).toEqual([])
})

test('register adds the values, keys and events of the producers, each once', async () => {
  const registry = await registryFor()
  expect(statesOf(await appWith(registry, {}).deimos('schemas', 'register', '--json'))).toEqual([
    'eu.orders-value registered',
    'eu.orders-key registered',
    expect.stringMatching(/^eu.events-.* registered/),
  ])
  expect(await subjectsOf(registry)).toHaveLength(3)
  const next = await appWith(registry, { note: withDefault('string', '') }).deimos('schemas', 'register', '--json')
  expect(statesOf(next).slice(0, 2)).toEqual(['eu.orders-value registered', 'eu.orders-key present'])
  const { body } = await registry.call('GET /subjects/eu.orders-value/versions/latest')
  expect(body).toMatchObject({ version: 2, id: JSON.parse(next)[0].id, schema: expect.stringContaining('note') })
})

test.each(['check', 'register'])(
  '%s fails with the reason when one schema is incompatible, and adds none',
  async (verb) => {
    const registry = await registryFor()
    await registry.register('eu.orders-value', record('shop.Order', { id: 'long' }))
    await expect(appWith(registry, { total: 'int' }).deimos('schemas', verb)).rejects.toMatchObject({
      code: 'SCHEMA_INCOMPATIBLE',
      printed: expect.stringMatching(/eu.orders-value +shop.Order +incompatible .*total/),
    })
    expect(await subjectsOf(registry)).toEqual(['eu.orders-value'])
  },
)

test('check fails when the registry is down, or when there is nothing to check', async () => {
  const registry = await registryFor()
  await expect(appWith(registry, {}, '').deimos('schemas', 'check')).rejects.toThrow(/No producer uses the registry/)
  registry.setAvailable(false)
  await expect(appWith(registry, {}).deimos('schemas', 'check')).rejects.toMatchObject({ code: 'REGISTRY_UNAVAILABLE' })
})
