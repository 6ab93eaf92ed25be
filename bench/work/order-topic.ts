import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import avsc from 'avsc'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import type { Child } from '../harness/child.js'
import type { Figures } from '../harness/scenario.js'
import type { Site } from '../harness/site.js'
import type { ReadingInput } from '../programs/reading.js'
import { RATE } from './drain.js'
import { keyOf } from './messages.js'
import { HEADER_BYTES, ORDER, orderOf } from './orders.js'
import { filledTopic } from './topics.js'

export interface OrderTopic {
  count: number
  partitions?: number
  /** Each order has a key of its own, in Avro, as an entity's messages do. */
  keyedById?: boolean
}

const KEY = { type: 'record' as const, name: 'bench.Order_key', fields: [{ name: 'id', type: 'int' }] }

/** Fills a topic by avsc and kafkajs. Gives a function that gives what a consumer in a new group needs. */
export async function orderTopic(site: Site, options: OrderTopic): Promise<() => ReadingInput> {
  const registry = await startFakeRegistry()
  site.defer(() => registry.close())
  const schemaFolder = site.servers.supervisor.folder('schemas')
  writeFileSync(join(schemaFolder, 'order.avsc'), JSON.stringify(ORDER))
  const encodeOrder = await registered(registry.url, ORDER)
  const encodeKey = await registered(registry.url, KEY)
  const topic = await filledTopic(site, options, (id) => ({
    key: options.keyedById ? encodeKey({ id }) : keyOf(id),
    value: encodeOrder(orderOf(id)),
  }))
  const { brokers } = site.servers
  const { count } = options
  return () => ({ brokers, topic, count, groupId: site.uniqueName(), registryUrl: registry.url, schemaFolder })
}

async function registered(url: string, schema: typeof ORDER): Promise<(value: object) => Buffer> {
  const response = await fetch(`${url}/subjects/${schema.name}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schema: JSON.stringify(schema) }),
  })
  if (!response.ok) throw new Error(`The registry refused ${schema.name}: ${await response.text()}`)
  const header = Buffer.alloc(HEADER_BYTES)
  header.writeInt32BE(((await response.json()) as { id: number }).id, 1)
  const type = avsc.Type.forSchema(schema)
  return (value) => Buffer.concat([header, type.toBuffer(value)])
}

/** For a consumer that keeps an `OrderLog`. */
export async function consumeAll(site: Site, child: Child<'deimos-batch-consumer'>): Promise<Figures> {
  await site.until('every message to be handled', () => child.call('isComplete'))
  const perSecond = await child.call('perSecond')
  await child.end()
  return { [RATE]: perSecond }
}
