import { matchers } from 'deimos-ts/testing'
import { expect } from 'vitest'
import { kit, orders, paid } from './plain-types.js'

expect.extend(matchers)
expect(kit).toHaveSent(orders, { id: expect.any(Number), buyer: { name: 'x', age: 3 } }, { headers: { a: 1 } })
expect(kit).not.toHaveSentIncluding(orders, { buyer: { age: 3 } })
expect(kit).toHaveSentNothing('orders')
expect(kit).toHaveSentEvent(paid, { id: 1 }, { priority: 'low' })
expect(kit).toHaveSentEventIncluding('paid', { id: 1 })
expect(kit).toHaveSentNoEvent()
// @ts-expect-error: the wrong type
expect(kit).toHaveSentIncluding(orders, { id: '1' })
// @ts-expect-error: no such detail
expect(kit).toHaveSentEvent(paid, { id: 1 }, { partitonKey: 'x' })
