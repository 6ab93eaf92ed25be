import { type DataSource, type EntitySubscriberInterface, EventSubscriber } from 'typeorm'

/** Subscribes for good: `initialize` builds the list anew, from the decorated classes among the options. */
export function attach(dataSource: DataSource, subscriber: EntitySubscriberInterface): void {
  // With `new`, this gives the one instance.
  function DeimosSubscriber(): EntitySubscriberInterface {
    return subscriber
  }
  EventSubscriber()(DeimosSubscriber)
  dataSource.setOptions({ subscribers: [...Object.values(dataSource.options.subscribers ?? []), DeimosSubscriber] })
  dataSource.subscribers.push(subscriber)
}
