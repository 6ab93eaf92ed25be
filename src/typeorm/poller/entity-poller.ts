import type { EntityTarget, ObjectLiteral } from 'typeorm'
import type { Deimos } from '../../deimos.js'
import { internalsOf } from '../../internals.js'
import type { Poller } from '../../poller/poller.js'
import { dataSourceOf, openTable } from '../rows/open-table.js'
import { type EntityPollerOptions, parseEntityPollerOptions } from './entity-poller-options.js'
import { entitySource } from './entity-source.js'

/** Declares a poller on an entity's table, which `deimos.start` runs. */
export function entityPoller<Entity extends ObjectLiteral, Payload = Record<string, unknown>, Tx = unknown>(
  deimos: Deimos<Tx>,
  entity: EntityTarget<Entity>,
  options: EntityPollerOptions<Entity, Payload>,
): Poller {
  const { runtime, pollers } = internalsOf(deimos)
  dataSourceOf(runtime, 'entityPoller')
  const settings = parseEntityPollerOptions(options)
  return pollers.declare(settings, async () =>
    entitySource(await openTable(runtime, entity, settings.timeZone), settings, runtime.schemas),
  )
}
