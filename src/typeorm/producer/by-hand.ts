import type { EntityManager, QueryRunner } from 'typeorm'
import { DeimosError } from '../../errors.js'
import type { TypeormAdapter } from '../typeorm-adapter.js'
import { keyOfEntity } from './entity-keys.js'
import type { Publisher, Session } from './publisher.js'
import { lockKeys } from './sql/lock-rows.js'

/** Publishes the rows of the given entities as they are now, under their locks, whatever the objects hold. */
export async function publishByHand(
  publisher: Publisher,
  entities: readonly unknown[],
  transaction: object | undefined,
): Promise<void> {
  const { producer } = publisher
  if (!Array.isArray(entities)) {
    throw new DeimosError('ARGUMENT_INVALID', 'Expected an array of entities. For a single one, call publish.')
  }
  if (entities.length === 0 || producer.disabled) return
  await inTransaction(publisher, transaction, async (session) => {
    const { table } = publisher
    const { name } = table.metadata
    const keys = entities.map((entity, index) => {
      const key = keyOfEntity(table, entity)
      if (key) return key
      throw new DeimosError('ARGUMENT_INVALID', `${name} ${index} of the list has no primary key. Save it first.`)
    })
    const ids = await lockKeys(session.database, table, 'write', keys)
    const states = await publisher.read(session, ids.flat())
    const messages = ids.map(([id = ''], index) => {
      const state = states.get(id)
      if (state) return { key: state.key, payload: state.payload }
      const fix = 'For a row that is gone, call tombstone(key). None was published.'
      throw new DeimosError('NOT_FOUND', `${name} ${index} of the list has no row. ${fix}`)
    })
    const sendable = messages.filter(({ payload }) => payload !== null || publisher.settings.delete)
    await producer.publishMessages(sendable, { transaction: session.manager.queryRunner as object })
  })
}

/** A call that is not awaited is still waited for by the `deimos.transaction` around it. */
async function inTransaction(
  publisher: Publisher,
  handle: object | undefined,
  work: (session: Session) => Promise<void>,
): Promise<void> {
  const { transactions, database: ours } = publisher.runtime
  const found = transactions.find(handle)
  if (!found) return transactions.run((manager, database) => work({ database, manager: manager as EntityManager }))
  const given = handle ?? (ours.adapter as TypeormAdapter).currentManager
  const { manager, queryRunner } = given as Partial<QueryRunner & EntityManager>
  const runner = manager?.queryRunner ?? queryRunner
  const done = (async (): Promise<void> => {
    const database = await found
    if (runner) return work({ database, manager: runner.manager })
    throw new DeimosError('ARGUMENT_INVALID', 'An entity\'s "transaction" is an EntityManager or a QueryRunner.')
  })()
  return found instanceof Promise ? done : found.pending.add(done)
}
