import { setImmediate } from 'node:timers/promises'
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
  void outlastInitialize(dataSource, subscriber)
}

/** An `initialize` that is importing subscriber files has read the options already, and makes a list without us. */
async function outlastInitialize(dataSource: DataSource, subscriber: EntitySubscriberInterface): Promise<void> {
  const { subscribers } = dataSource
  // TypeORM 0.3 has no such flag.
  const isBuilding = (): boolean => Reflect.get(dataSource, 'isInitializing') ?? dataSource.entityMetadatas.length === 0
  // Without a ref, this runs on each turn of the event loop and causes none.
  while (dataSource.isInitialized && dataSource.subscribers === subscribers && isBuilding()) {
    await setImmediate(undefined, { ref: false })
  }
  if (!dataSource.subscribers.includes(subscriber)) dataSource.subscribers.push(subscriber)
}
