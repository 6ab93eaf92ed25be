import type { DataSource, EntitySubscriberInterface } from 'typeorm'

/**
 * Subscribes for good. `initialize` replaces the list of subscribers, announces that to nobody, and takes only
 * classes that its decorator has registered; so the list is given a setter that carries ours over.
 */
export function attach(dataSource: DataSource, subscriber: EntitySubscriberInterface): void {
  const earlier = Object.getOwnPropertyDescriptor(dataSource, 'subscribers')
  let list = dataSource.subscribers
  list.push(subscriber)
  Object.defineProperty(dataSource, 'subscribers', {
    configurable: true,
    enumerable: true,
    get: () => list,
    set(given: EntitySubscriberInterface[]) {
      // Another Deimos instance may have done the same.
      earlier?.set?.(given)
      list = given
      if (!list.includes(subscriber)) list.push(subscriber)
    },
  })
}
