import { isDeepStrictEqual } from 'node:util'
import type { EntityMetadata, ObjectLiteral } from 'typeorm'
import { DeimosError } from '../../errors.js'
import type { Column } from '../rows/column.js'
import { loadEntities } from '../rows/load-entities.js'
import type { Table } from '../rows/table.js'
import { bulkWriter, updateInBulk } from './bulk-writer.js'
import type { Session, Stored, Values, Writer } from './change.js'
import { GivenRows } from './sql/given-rows.js'
import { lockRows } from './sql/lock-rows.js'
import { hasPaths, type Target } from './target.js'

/** Types that a property cannot hold exactly, or only in the process's time zone. */
const INEXACT = /^(timestamp|date|json|interval)/

/** Columns for which `save` may choose a value of its own. */
const MANAGED = ['isCreateDate', 'isUpdateDate', 'isDeleteDate', 'isVersion', 'isDiscriminator'] as const

/** Each row goes through TypeORM as an entity, so that listeners and subscribers fire. */
export const saveWriter: Writer = {
  async insert(session, target, rows) {
    if (target.table.metadata.isJunction) return bulkWriter.insert(session, target, rows)
    const stored: Stored[] = []
    for (const values of rows) {
      const kind = kindOf(target.table, values)
      const entity = kind.create(session.manager.queryRunner)
      stored.push(await write(session, target, entity, values, () => insert(session, kind, entity, values)))
    }
    return stored
  },

  async update(session, target, updates) {
    if (target.table.metadata.isJunction) return
    const { metadata } = target.table
    for (const { row, values } of updates) {
      const entity = await load(session, target, row)
      // With another primary key, `save` would make a second row.
      const rest = new Map([...values].filter(([column]) => !column.metadata.isPrimary))
      await write(session, target, entity, rest, () => session.manager.save(metadata.target, entity), row)
      const primary = new Map([...values].filter(([column]) => column.metadata.isPrimary))
      await updateInBulk(session, target, [{ row, values: primary }], false)
    }
  },

  async remove(session, target, rows) {
    const { metadata } = target.table
    if (metadata.isJunction) return bulkWriter.remove(session, target, rows)
    for (const row of rows) {
      const entity = await load(session, target, row)
      if (target.softDelete) await session.manager.softRemove(metadata.target, entity)
      else await session.manager.remove(metadata.target, entity)
    }
  },
}

/** Saves the entity, and then mends in its row what TypeORM could not carry exactly. */
async function write(
  session: Session,
  target: Target,
  entity: ObjectLiteral,
  values: Values,
  save: () => Promise<unknown>,
  known?: Stored,
): Promise<Stored> {
  const given = await propertiesOf(session, target, values)
  for (const [{ metadata }, value] of given) setProperty(metadata, entity, value)
  await save()
  const row = known ?? (await findInserted(session, target, entity, values))
  const exact = [...values].filter(([column]) => {
    const { metadata } = column
    if (MANAGED.some((flag) => metadata[flag])) return true
    // A listener's own value stands.
    const isKept = isDeepStrictEqual(metadata.getEntityValue(entity), given.get(column))
    return isKept && INEXACT.test(target.types.get(column.name) ?? '')
  })
  await updateInBulk(session, target, [{ row, values: new Map(exact) }], false)
  return row
}

/** `save` drops a value for a serial column. An insert that names its columns keeps it, and fires the same events. */
function insert(
  { manager }: Session,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  values: Values,
): Promise<unknown> {
  const isSerial = (column: Column): boolean => column.metadata.generationStrategy === 'increment'
  if (![...values.keys()].some(isSerial)) return manager.save(metadata.target, entity)
  if (hasPaths(metadata)) {
    throw new DeimosError(
      'CONFIG_INVALID',
      `TypeORM keeps the paths of the tree ${metadata.name} only for ids that it generates. ` +
        'Declare the id with @PrimaryColumn, or leave it out in "attributes".',
    )
  }
  const columns = metadata.columns.filter((each) => each.isInsert && !each.asExpression && !each.isVirtualProperty)
  const paths = columns.map(({ propertyPath }) => propertyPath)
  return manager.createQueryBuilder().insert().into(metadata.target, paths).values(entity).execute()
}

/** In a table that entities share by inheritance, the one that the values name. */
function kindOf(table: Table, values: Values): EntityMetadata {
  const { discriminatorColumn, childEntityMetadatas } = table.metadata
  const name = discriminatorColumn && values.get(table.columnOf(discriminatorColumn))
  return childEntityMetadatas.find(({ discriminatorValue }) => String(discriminatorValue) === name) ?? table.metadata
}

function setProperty(column: Column['metadata'], entity: ObjectLiteral, value: unknown): void {
  if (value === null && column.isVirtual) column.relationMetadata?.setEntityValue(entity, null)
  else column.setEntityValue(entity, value)
}

/** The values as TypeORM would load them from the table. */
async function propertiesOf({ manager }: Session, target: Target, values: Values): Promise<Map<Column, unknown>> {
  const columns = [...values.keys()]
  if (columns.length === 0) return new Map()
  const given = new GivenRows(target)
  const list = columns.map((column, index) => `${given.add(column, [values])} AS p${index}`)
  const [row] = await manager.query(`SELECT ${list} FROM ${given.sql}`, given.parameters)
  const { driver } = target.table.dataSource
  return new Map(columns.map((each, index) => [each, driver.prepareHydratedValue(row[`p${index}`], each.metadata)]))
}

async function load({ manager, database }: Session, target: Target, row: Stored): Promise<ObjectLiteral> {
  const { table } = target
  if (table.primary.some((each) => isTime(target, each) && /\.\d{4}/.test(row.get(each) ?? ''))) throw tooFine(table)
  const given = new GivenRows(target)
  const match = given.match(table.primary, [row])
  const ids = await database.query<{ id: string }>(
    `SELECT ${table.idSql('t')} AS id FROM ${given.sql} JOIN ${table.quoted} AS t ON ${match}`,
    given.parameters,
  )
  const [entity] = (await loadEntities(table, manager, [ids[0]?.id ?? '[]'], [])).values()
  return entity as ObjectLiteral
}

async function findInserted(
  { database }: Session,
  target: Target,
  entity: ObjectLiteral,
  values: Values,
): Promise<Stored> {
  const { primary } = target.table
  const times = primary.filter((each) => isTime(target, each))
  const key: Values = new Map(primary.map((each) => [each, each.toParameter(each.metadata.getEntityValue(entity))]))
  // A Date is in the process's zone, and has no microseconds.
  for (const each of times) key.set(each, values.get(each) ?? key.get(each) ?? null)
  if (target.stored.length === primary.length && times.length === 0) return key
  const [found] = await lockRows(database, target, primary, [key])
  if (!found?.[0] && times.length > 0) throw tooFine(target.table)
  return found?.[0]?.row ?? key
}

function isTime({ types }: Target, { name }: Column): boolean {
  return types.get(name)?.startsWith('timestamp') === true
}

/** `save` would not find such a row, and would make a second one. */
function tooFine({ metadata }: Table): DeimosError {
  return new DeimosError(
    'PAYLOAD_INVALID',
    `The primary key of this ${metadata.name} has a time that an entity cannot hold, as with microseconds. ` +
      `Set mode: 'batch', or give the column a precision of 3.`,
  )
}
