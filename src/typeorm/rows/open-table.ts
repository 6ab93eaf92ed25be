import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm'
import { suggest } from '../../config/parse-options.js'
import { DeimosError } from '../../errors.js'
import type { Runtime } from '../../runtime.js'
import { Table } from './table.js'
import { checkTimeZone } from './zones.js'

/** `feature` names the caller in the error. */
export function dataSourceOf(runtime: Runtime, feature: string): DataSource {
  const { dataSource } = (runtime.hasDatabase ? runtime.database.adapter : {}) as { dataSource?: DataSource }
  if (dataSource) return dataSource
  throw new DeimosError('CONFIG_INVALID', `${feature} needs "database: typeorm(dataSource)" in the config.`)
}

/** For a DataSource that is initialized. */
export function tableOf(dataSource: DataSource, target: EntityTarget<ObjectLiteral>, timeZone?: string): Table {
  if (dataSource.hasMetadata(target)) return new Table(dataSource, dataSource.getMetadata(target), timeZone)
  const name = entityName(target)
  const known = dataSource.entityMetadatas.map((metadata) => metadata.name)
  throw new DeimosError(
    'CONFIG_INVALID',
    `The DataSource has no entity "${name}" (${suggest(name, known)}). Add it to the DataSource's "entities".`,
  )
}

/** Initializes the DataSource if need be. */
export async function openTable(
  runtime: Runtime,
  target: EntityTarget<ObjectLiteral>,
  timeZone?: string,
): Promise<Table> {
  const dataSource = dataSourceOf(runtime, entityName(target))
  await runtime.database.pool()
  await checkTimeZone(runtime.database, timeZone)
  return tableOf(dataSource, target, timeZone)
}

export function entityName(target: EntityTarget<ObjectLiteral>): string {
  const named = target as { name?: string; options?: { name?: string } } | undefined
  return typeof target === 'string' ? target : (named?.options?.name ?? named?.name ?? String(target))
}
