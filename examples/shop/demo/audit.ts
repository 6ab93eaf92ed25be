import { isDeepStrictEqual } from 'node:util'
import { type Order, type OrderStatus, Price } from '../entities.js'
import type { Shop } from '../shop.js'

/** Listens to the shop's topics, and compares what comes with the database. */
export class Audit {
  readonly statuses = new Map<number, OrderStatus[]>()
  readonly #receipts = new Set<number>()
  readonly #prices = new Map<string, string>()
  readonly #shop: Shop

  constructor(shop: Shop, groupId: string) {
    const { deimos, topics } = shop
    this.#shop = shop
    deimos.consumer<Order>({
      topic: topics.orders,
      groupId,
      schema: 'shop.Order',
      consume: (order) => order && this.statuses.set(order.id, [...(this.statuses.get(order.id) ?? []), order.status]),
    })
    deimos.consumer<{ orderId: number }>({
      topic: topics.receipts,
      groupId,
      schema: 'shop.Receipt',
      consume: (receipt) => receipt && this.#receipts.add(receipt.orderId),
    })
    deimos.consumer<Price>({
      topic: topics.prices,
      groupId,
      schema: 'shop.Price',
      consume: (price) => price && this.#prices.set(price.product, price.amount),
    })
  }

  /** Each claim, and whether it holds now. */
  async check(declinedId: number): Promise<[claim: string, holds: boolean][]> {
    const { dataSource } = this.#shop
    const rowsOf = (table: string): Promise<Order[]> =>
      dataSource.query(`SELECT id, product, status FROM ${table} ORDER BY id`)
    const [orders, copies, prices] = await Promise.all([
      rowsOf('orders'),
      rowsOf('warehouse_orders'),
      dataSource.manager.find(Price),
    ])
    const isInOrder = ({ id }: Order): boolean => {
      // A killed relay's last batch may come twice.
      const seen = this.statuses.get(id) ?? []
      return [...new Set(seen)].join() === 'placed,paid,shipped' && seen.at(-1) === 'shipped'
    }
    const ids = new Set(orders.map(({ id }) => id))
    return [
      [
        `all ${orders.length} committed orders arrived, and no other`,
        isDeepStrictEqual(new Set(this.statuses.keys()), ids),
      ],
      ['each came in order: placed, paid, shipped', orders.every(isInOrder)],
      ['each has its receipt', isDeepStrictEqual(this.#receipts, ids)],
      [`rolled-back order ${declinedId} never came`, !this.statuses.has(declinedId) && !this.#receipts.has(declinedId)],
      ["the warehouse's copy equals the orders table", isDeepStrictEqual(copies, orders)],
      [
        'the poller published the prices that raw SQL changed',
        prices.every((each) => this.#prices.get(each.product) === each.amount),
      ],
    ]
  }
}
