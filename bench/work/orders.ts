import { fillerOf, KEYS } from './messages.js'

export interface Order {
  id: number
  customer: string
  quantity: number
  price: number
  paid: boolean
  note: string
}

/** The registry's: a zero, then the schema's id. */
export const HEADER_BYTES = 5

export const ORDER = {
  type: 'record' as const,
  name: 'bench.Order',
  fields: [
    { name: 'id', type: 'int' },
    { name: 'customer', type: 'string' },
    { name: 'quantity', type: 'int' },
    { name: 'price', type: 'double' },
    { name: 'paid', type: 'boolean' },
    { name: 'note', type: ['null', 'string'] },
  ],
}

/** Brings an encoded order to about 200 bytes. */
const NOTE = fillerOf(175)
const CUSTOMERS = Array.from({ length: KEYS }, (_, at) => `customer-${at}`)

export function orderOf(id: number): Order {
  return {
    id,
    customer: CUSTOMERS[id % KEYS] as string,
    quantity: id % 7,
    price: id / 4,
    paid: id % 2 === 0,
    note: NOTE,
  }
}

export function isWhole({ id, customer, quantity, price, paid, note }: Order): boolean {
  const sent = orderOf(id)
  return (
    customer === sent.customer &&
    quantity === sent.quantity &&
    price === sent.price &&
    paid === sent.paid &&
    note === NOTE
  )
}
