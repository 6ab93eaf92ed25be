import { DataSource, EntitySchema } from 'typeorm'
import type { Order } from '../work/orders.js'

export const OrderEntity = new EntitySchema<Order>({
  name: 'Order',
  tableName: 'orders',
  columns: {
    id: { type: 'int', primary: true },
    customer: { type: 'text' },
    quantity: { type: 'int' },
    price: { type: 'double precision' },
    paid: { type: 'boolean' },
    note: { type: 'text' },
  },
})

export function openOrders(url: string): Promise<DataSource> {
  return new DataSource({ type: 'postgres', url, entities: [OrderEntity] }).initialize()
}
