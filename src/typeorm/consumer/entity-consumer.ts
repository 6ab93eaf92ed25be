import type { EntityTarget, ObjectLiteral } from 'typeorm'
import { parseOptions } from '../../config/parse-options.js'
import type { Consumer } from '../../consumers/consumer.js'
import type { ConsumerOptions } from '../../consumers/consumer-options.js'
import type { BatchMetadata, ConsumedMessage } from '../../consumers/delivery.js'
import type { ConsumerHandler } from '../../consumers/handler.js'
import type { TopicConsumer } from '../../consumers/topic-consumer.js'
import type { Deimos } from '../../deimos.js'
import { DeimosError } from '../../errors.js'
import { internalsOf } from '../../internals.js'
import { dataSourceOf, openTable } from '../rows/open-table.js'
import { payloadFields } from '../rows/shape.js'
import { EntityHandler } from './entity-handler.js'
import { keyColumns } from './message-key.js'
import { MessageReader } from './message-reader.js'
import {
  type Attributes,
  type EntityConsumerOptions,
  type EntityConsumerSettings,
  entityConsumerOptions,
  OWN_OPTIONS,
} from './options.js'
import { hasPaths, openTarget } from './target.js'

/** Keeps an entity's table equal to a topic: a message writes its row, and a tombstone deletes it. */
export function entityConsumer<Payload = Attributes>(
  deimos: Pick<Deimos<unknown>, 'start'>,
  entity: EntityTarget<ObjectLiteral>,
  options: EntityConsumerOptions<Payload>,
): Consumer {
  const { runtime, consumers } = internalsOf(deimos)
  dataSourceOf(runtime, 'entityConsumer')
  const given = { ...options, key: options?.key ?? 'plain' }
  const settings = parseOptions(entityConsumerOptions, given, `entity consumer "${given.name ?? given.topic}"`)
  const writing = new EntityHandler(runtime, settings)
  let reader: MessageReader | undefined
  const start = async (): Promise<MessageReader> => {
    reader = await openReader(consumer, entity, settings)
    return reader
  }
  const consumeBatch = async (messages: ConsumedMessage[], metadata: BatchMetadata): Promise<void> =>
    writing.handle(reader ?? (await start()), messages, metadata)
  const consume: ConsumerHandler['consume'] = (payload, metadata) => {
    const { key, offset, headers, timestamp } = metadata
    return consumeBatch([{ payload, key, offset, headers, timestamp }], metadata)
  }
  const handler = settings.mode === 'save' ? { start, consume } : { start, consumeBatch }
  const shared = Object.fromEntries(Object.entries(given).filter(([name]) => !OWN_OPTIONS.includes(name)))
  // A row may well return to an earlier state, which a checksum would take for a duplicate.
  if (given.checkpoint) shared.checkpoint = { id: 'offset', ...(given.checkpoint === true ? {} : given.checkpoint) }
  const consumer = consumers.add({ ...shared, handler } as unknown as ConsumerOptions)
  consumer.decoder.keepMicroseconds()
  return consumer
}

/** Refuses options that do not fit the entity. */
async function openReader(
  { runtime, decoder, subscription, name }: TopicConsumer,
  entity: EntityTarget<ObjectLiteral>,
  settings: EntityConsumerSettings,
): Promise<MessageReader> {
  const table = await openTable(runtime, entity, settings.timeZone)
  if (settings.softDelete && !table.deleteDate) {
    throw new DeimosError('CONFIG_INVALID', `"softDelete" needs a delete date column in ${table.metadata.name}.`)
  }
  if (settings.mode === 'batch' && hasPaths(table.metadata)) {
    const message = `${table.metadata.name} is a tree, whose paths only TypeORM keeps. Set mode: 'save'.`
    throw new DeimosError('CONFIG_INVALID', message)
  }
  const codec = decoder.codec(subscription.names[0] ?? name)
  const keyFields = typeof settings.key === 'object' && 'schema' in settings.key ? codec.keyFields?.() : undefined
  const context = { database: runtime.database, logger: runtime.logger, softDelete: settings.softDelete ?? true }
  const target = await openTarget(context, table, keyColumns(table, settings, keyFields), settings.relations)
  return new MessageReader(target, settings, payloadFields(runtime.schemas, codec, settings.schema), keyFields)
}
