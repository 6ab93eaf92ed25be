// Kept as text: the formatter would turn the imports that the metadata needs into type imports.
export const ENTITY_FILES = {
  'tsconfig.base.json': `{
    // As Nest's CLI writes it.
    "compilerOptions": {
      "target": "ES2022", "strict": true, "experimentalDecorators": true, "emitDecoratorMetadata": true,
      "baseUrl": ".", "paths": { "@app/*": ["./*"] },
    }
  }`,
  'tsconfig.json': '{ "extends": "./tsconfig.base.json" }',
  'base.ts': `
    import { PrimaryGeneratedColumn } from 'typeorm'
    export abstract class Base {
      @PrimaryGeneratedColumn() declare id: number
    }`,
  'shop.ts': `
    import { Column, Entity, OneToMany, Relation } from 'typeorm'
    import { Base } from '@app/base'
    import { Item } from '@app/item.js'
    @Entity()
    export class Shop extends Base {
      @Column() name!: string
      @OneToMany(() => Item, (item) => item.shop) items!: Relation<Item[]>
    }`,
  'item.ts': `
    import { Column, Entity, ManyToOne } from 'typeorm'
    import { Base } from './base.js'
    import { Shop } from './shop'
    enum Size { Small = 'S', Large = 'L' }
    @Entity()
    export class Item extends Base {
      @Column() name!: string
      @Column() count: number = 3
      @Column() isLive!: boolean
      @Column() size!: Size
      @Column({ nullable: true }) soldAt?: Date
      @ManyToOne(() => Shop, (shop) => shop.items) shop!: Shop
    }`,
  'deimos.config.ts': `
    import { Deimos } from 'deimos-ts'
    import { entityProducer, typeorm } from 'deimos-ts/typeorm'
    import { DataSource } from 'typeorm'
    import { Shop } from '@app/shop'
    import { Item } from '@app/item'

    const { brokers, url, topic } = JSON.parse(process.env.SHOP!)
    const dataSource = new DataSource({ type: 'postgres', url, entities: [Shop, Item], synchronize: true })
    const deimos = new Deimos({ kafka: { brokers }, database: typeorm(dataSource), schemas: { backend: 'json' } })
    entityProducer(deimos, Item, { topic })
    deimos.consumer<{ name: string }>({
      topic: topic + '.in',
      groupId: topic,
      async consume(order) {
        const shop = await dataSource.manager.save(Shop, { name: 'Main' })
        await dataSource.manager.save(Object.assign(new Item(), { ...order, isLive: true, size: 'L', shop }))
      },
    })
    export default deimos`,
}
