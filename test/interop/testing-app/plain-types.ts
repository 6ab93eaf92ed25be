import { Deimos } from 'deimos-ts'
import { matchers, type SentMessage, testKit } from 'deimos-ts/testing'

export const deimos = new Deimos()
export const orders = deimos.producer<{ id: number; buyer: { name: string; age: number } }>({ topic: 'orders' })
export const paid = deimos.event<{ id: number }>({ topic: 'shop', type: 'paid' })
export const kit = testKit(deimos)
export const names: string[] = Object.keys(matchers)
export const sent: SentMessage<{ id: number }>[] = kit.sent(orders)
export const id: number | undefined = kit.events(paid)[0]?.body.id

kit.assertSentIncluding(orders, { buyer: { age: 3 } })
kit.assertSent(orders, null, { key: 1 })
kit.assertSent('orders', { anything: true })
kit.assertSentIncluding('orders', { anything: true })
kit.consumeEvent(paid, { id: 1 })
// @ts-expect-error: a field is missing
kit.assertSent(orders, { id: 1 })
// @ts-expect-error: no such field
kit.assertSentIncluding(orders, { buyer: { nam: 'x' } })
// @ts-expect-error: the wrong type
kit.assertSentEvent(paid, { id: '1' })
// @ts-expect-error: the wrong type
kit.consumeEvent(paid, { id: '1' })
