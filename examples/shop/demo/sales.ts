import { Order } from '../entities.js'
import type { Shop } from '../shop.js'

export const PRODUCTS = ['kettle', 'lamp', 'rug', 'teapot']

/** Three transactions, each of which changes the order. */
export async function sell({ deimos, receipts }: Shop, number: number): Promise<number> {
  const product = PRODUCTS[number % PRODUCTS.length]
  const { id } = await deimos.transaction((tx) => tx.save(Order, { product, status: 'placed', total: '19.90' }))
  await deimos.transaction(async (tx) => {
    await tx.save(Order, { id, status: 'paid' })
    await receipts.publish({ orderId: id })
  })
  await deimos.transaction((tx) => tx.save(Order, { id, status: 'shipped' }))
  return id
}

/** Writes an order and its receipt, and then rolls both back. */
export async function decline({ deimos, receipts }: Shop): Promise<number> {
  const declined = new Error('The card was declined')
  let id = 0
  await deimos
    .transaction(async (tx) => {
      id = (await tx.save(Order, { product: 'piano', status: 'paid', total: '9000.00' })).id
      await receipts.publish({ orderId: id })
      throw declined
    })
    .catch((error) => {
      if (error !== declined) throw error
    })
  return id
}

export async function reprice({ dataSource }: Shop): Promise<void> {
  await dataSource.query(
    'INSERT INTO prices SELECT unnest($1::text[]), 19.90 ON CONFLICT (product) DO UPDATE SET amount = prices.amount + 0.05',
    [PRODUCTS],
  )
}
