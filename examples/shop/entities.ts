import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm'

export type OrderStatus = 'placed' | 'paid' | 'shipped'

@Entity('orders')
export class Order {
  @PrimaryGeneratedColumn() id!: number
  @Column('text') product!: string
  @Column('text') status!: OrderStatus
  @Column('numeric', { precision: 10, scale: 2 }) total!: string
}

/** The warehouse's own copy of the orders. In a real system it lives in another service's database. */
@Entity('warehouse_orders')
export class WarehouseOrder {
  @PrimaryColumn('int') id!: number
  @Column('text') product!: string
  @Column('text') status!: OrderStatus
}

/** Changed by raw SQL, which TypeORM's subscribers never see. */
@Entity('prices')
export class Price {
  @PrimaryColumn('text') product!: string
  @Column('numeric', { precision: 10, scale: 2 }) amount!: string
}
