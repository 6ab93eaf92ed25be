import { testKit } from 'deimos-ts/testing'
import { expect, test, vi } from 'vitest'
import { KAFKA, listener, load, problemOf } from './support.js'

const naming = (...names) =>
  `${KAFKA}listeners:\n${names.map((name, n) => `  - { handler: "${name}", topic: t, group_id: g${n} }\n`).join('')}`

test('a handler is found by its whole name, by its path or by its last part', async () => {
  const [whole, nested, last] = [vi.fn(), vi.fn(), vi.fn()]
  const handlers = { 'A::Handler': whole, B: { Handler: nested }, Handler: last }
  const { deimos } = await load(naming('A::Handler', '::B::Handler', 'C::Handler'), { handlers })
  await testKit(deimos).consume('t', 'text', { key: 'k' })
  for (const each of [whole, nested, last]) expect(each.mock.calls).toMatchObject([['text', { key: 'k' }]])
})

test.each([
  [naming('Shop::Handlr'), 'listeners[0].handler: nothing is exported as "Handlr" (did you mean "Handler"?)'],
  [naming('constructor'), 'nothing is exported as "constructor"'],
  [naming('A::Handler', 'B::Handler'), 'listeners[1].handler: "Handler" would stand for A::Handler too'],
  [KAFKA + listener('delivery: inline_batch'), 'the handler Handler has no method consumeBatch'],
])('a handler that does not fit is named (%#)', async (yaml, problem) => {
  expect(await problemOf(yaml, { handlers: { Handler: { consume() {} } } })).toContain(problem)
})

test.each([
  ['message', ['start', 'a', 'b', 'stop']],
  ['batch', ['start', 'a', 'b', 'stop']],
  ['inline_batch', ['start', ['a', 'b'], 'stop']],
])('delivery %s calls the matching method of a class, between its static hooks', async (delivery, expected) => {
  const steps = []
  class Handler {
    steps = steps
    static start = () => steps.push('start')
    static stop = () => steps.push('stop')
    consume(payload) {
      this.steps.push(payload)
    }
    consumeBatch(messages) {
      this.steps.push(messages.map(({ payload }) => payload))
    }
  }
  const { deimos } = await load(KAFKA + listener(`delivery: ${delivery}`), { handlers: { Handler } })
  await testKit(deimos).consumeBatch('t', [{ payload: 'a' }, { payload: 'b' }])
  await deimos.stop()
  expect(steps).toEqual(expected)
})

test.each([
  ['UTF_8', 'é'],
  ['ISO_8859_1', 'Ã©'],
  ['ASCII_8BIT', Buffer.from('é')],
])('force_encoding %s decides what the payload is', async (encoding, payload) => {
  const Handler = vi.fn()
  const { deimos } = await load(KAFKA + listener(`force_encoding: ${encoding}`), { handlers: { Handler } })
  await testKit(deimos).consume('t', Buffer.from('é'))
  expect(Handler.mock.calls[0][0]).toEqual(payload)
})

test("Phobos's echo handler logs each message", async () => {
  const { deimos, logged } = await load(naming('Phobos::EchoHandler'))
  await testKit(deimos).consume('t', 'hello')
  expect(logged).toMatchObject([{ topic: 't', payload: 'hello' }])
})
