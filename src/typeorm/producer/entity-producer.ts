import type { EntityTarget, ObjectLiteral } from 'typeorm'
import { z } from 'zod'
import { options as optionsOf, parseOptions } from '../../config/parse-options.js'
import type { Deimos } from '../../deimos.js'
import { DeimosError } from '../../errors.js'
import { type Internals, internalsOf } from '../../internals.js'
import type { BackfillOptions, BackfillProgress } from '../../producers/backfill.js'
import type { ProducerOptions } from '../../producers/producer-options.js'
import { dataSourceOf } from '../rows/open-table.js'
import { attach } from './attach.js'
import { backfill } from './backfill.js'
import { publishByHand } from './by-hand.js'
import { type EntityProducerOptions, entityProducerOptions, OWN_OPTIONS } from './options.js'
import { Publisher } from './publisher.js'
import { EntitySubscriber } from './subscriber.js'

/** An entity, an object with its primary key, or that key's value. */
export type EntityRef<Entity> = Partial<Entity> | string | number | bigint

export interface EntityCallOptions {
  /** An EntityManager or a QueryRunner, inside a transaction. */
  transaction?: object
}

export interface EntityProducer<Entity> {
  readonly name: string
  /** With its prefix. */
  readonly topic: string
  /** Publishes the entity's row as it is in the database. */
  publish(entity: EntityRef<Entity>, options?: EntityCallOptions): Promise<void>
  publishList(entities: readonly EntityRef<Entity>[], options?: EntityCallOptions): Promise<void>
  /** For a row that went away unseen. It takes the message's key. */
  tombstone(key: unknown, options?: EntityCallOptions): Promise<void>
  /** Publishes the whole table beside live writes, from where an unfinished run stopped. */
  backfill(options?: BackfillOptions): Promise<BackfillProgress>
}

const callOptions = optionsOf({ transaction: z.custom<object>().optional() })

/** Publishes every row that TypeORM writes, in the write's transaction. A write that it cannot publish is refused. */
export function entityProducer<Entity extends ObjectLiteral, Payload = Record<string, unknown>>(
  deimos: Pick<Deimos<unknown>, 'start'>,
  entity: EntityTarget<Entity>,
  options: EntityProducerOptions<Entity, Payload>,
): EntityProducer<Entity> {
  const internals = internalsOf(deimos)
  const { runtime, producers, startChecks, backfills } = internals
  const subscriber = subscriberOf(internals)
  const given = { ...options, key: options?.key ?? 'plain' }
  const settings = parseOptions(entityProducerOptions, given, `entity producer "${given.name ?? given.topic}"`)
  const shared = Object.fromEntries(Object.entries(given).filter(([name]) => !OWN_OPTIONS.includes(name)))
  // A direct send can be lost or overtaken after the commit, so only the producer's own option chooses one.
  const isDirect = ['kafka', 'kafka-async'].includes(runtime.settings.producers.backend as string)
  if (isDirect) shared.backend ??= 'outbox'
  const producer = producers.add(shared as unknown as ProducerOptions)
  const publisher = new Publisher(runtime, entity, producer, settings)
  const { name, topic } = producer
  subscriber.add(publisher)
  startChecks.push(() => publisher.check())
  backfills.set(name, backfills.has(name) ? () => Promise.reject(ambiguous(name)) : (each) => backfill(publisher, each))
  const publishList: EntityProducer<Entity>['publishList'] = async (entities, call = {}) =>
    publishByHand(publisher, entities, parseOptions(callOptions, call, 'options of publish').transaction)
  return {
    name,
    topic,
    publish: (one, call) => publishList([one], call),
    publishList,
    tombstone: (key, call) => producer.tombstone(key, call),
    backfill: (each) => backfills.get(name)?.(each) as Promise<BackfillProgress>,
  }
}

/** One for each Deimos instance. */
function subscriberOf({ runtime }: Internals): EntitySubscriber {
  const dataSource = dataSourceOf(runtime, 'entityProducer')
  const attached = dataSource.subscribers.find((each) => each instanceof EntitySubscriber && each.runtime === runtime)
  if (attached) return attached as EntitySubscriber
  const subscriber = new EntitySubscriber(runtime, dataSource)
  attach(dataSource, subscriber)
  return subscriber
}

function ambiguous(name: string): DeimosError {
  return new DeimosError('CONFIG_INVALID', `Several entity producers are called "${name}". Give each a "name".`)
}
