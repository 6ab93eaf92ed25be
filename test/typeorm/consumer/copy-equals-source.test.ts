import { entityConsumer, entityPoller, entityProducer } from 'deimos-ts/typeorm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { sqlStateOf } from '../../../src/database/database-errors.js'
import { createTopic } from '../../support/topics.js'
import { appForTest, TYPEORMS } from '../../support/typeorm.js'
import { until } from '../../support/until.js'
import { id, optional } from './support.js'

const columns = { id, a: optional('int'), b: optional('text'), shopId: optional('int') }
const shop = {
  type: 'many-to-one',
  target: 'shop',
  joinColumn: { name: 'shopId' },
  onDelete: 'CASCADE',
  onUpdate: 'CASCADE',
}
const SCHEMAS = [
  { name: 'shop', columns: { id } },
  {
    name: 'item',
    columns: { ...columns, gone: { ...optional('timestamptz'), deleteDate: true } },
    relations: { shop },
  },
  { name: 'copy', columns },
]
/** Writers race, so they meet each other's keys, missing shops and locks. */
const RACES = ['23505', '23503', '40P01']
const ROLLBACK = new Error('rolled back on purpose')

const THROUGH_TYPEORM = {
  create: (tx, { key, n, text }) => tx.save('item', { id: key, a: n, b: text }),
  partly: (tx, { key, n }) => tx.save('item', { id: key, a: n }),
  many: (tx, { key, n }) =>
    tx.save(
      'item',
      [key, key + 1, key + 2].map((each) => ({ id: each, b: `m${n}` })),
    ),
  join: async (tx, { key, n }) => tx.save('item', { id: key, shopId: (await tx.save('shop', { id: n % 3 })).id }),
  remove: async (tx, { key }) => tx.remove('item', await tx.findBy('item', { id: key })),
  hide: async (tx, { key }) => tx.softRemove('item', await tx.findBy('item', { id: key })),
  recover: async (tx, { key }) => tx.recover('item', await tx.find('item', { where: { id: key }, withDeleted: true })),
  cascade: async (tx, { n }) => tx.remove('shop', await tx.findBy('shop', { id: n % 3 })),
}

const RAW_SQL = {
  upsert: (tx, { key, n, text }) =>
    tx.query('INSERT INTO item (id, a, b) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET a = $2, gone = NULL', [
      key,
      n,
      text,
    ]),
  fill: (tx, { key }) =>
    tx.query('INSERT INTO item (id) SELECT generate_series($1::int, $1 + 3) ON CONFLICT DO NOTHING', [key]),
  bulk: (tx, { n }) => tx.query('UPDATE item SET a = $1 WHERE id % 3 = $1 % 3', [n]),
  join: (tx, { key, n }) =>
    tx.query(
      `INSERT INTO shop VALUES (${n % 3}) ON CONFLICT DO NOTHING; UPDATE item SET "shopId" = ${n % 3} WHERE id = ${key}`,
    ),
  move: (tx, { key, n }) => tx.query('UPDATE item SET id = $2 WHERE id = $1', [key, n % 16]),
  remove: (tx, { key }) => tx.query('DELETE FROM item WHERE id = $1', [key]),
  hide: (tx, { key }) => tx.query('UPDATE item SET gone = now() WHERE id = $1', [key]),
  cascade: (tx, { n }) => tx.query('DELETE FROM shop WHERE id = $1', [n % 3]),
  renumber: (tx, { n }) => tx.query('UPDATE shop SET id = $2 WHERE id = $1', [n % 3, n % 5]),
}

const WAYS = [
  { way: 'entityProducer', writes: THROUGH_TYPEORM, publish: entityProducer },
  {
    way: 'a changes poller',
    writes: RAW_SQL,
    publish: (deimos, entity, options) =>
      entityPoller(deimos, entity, { ...options, mode: 'changes', runEveryMs: 10, batchRows: 5 }),
  },
]

function writersOf(writes) {
  const undone = fc.nat(4).map((n) => n === 0)
  const step = fc.record({
    name: fc.constantFrom(...Object.keys(writes)),
    key: fc.nat(11),
    n: fc.nat(999),
    text: fc.string(),
    undone,
  })
  const transaction = fc.record({ steps: fc.array(step, { minLength: 1, maxLength: 3 }), undone })
  return fc.array(fc.array(transaction, { minLength: 3, maxLength: 6 }), { minLength: 4, maxLength: 4 })
}

describe.each(TYPEORMS)('on TypeORM $version', ({ orm, version }) => {
  test.each(WAYS)(
    'the copy equals the source after random concurrent writes and rollbacks, through $way',
    async ({ writes, publish }) => {
      const entities = SCHEMAS.map((each) => new orm.EntitySchema(each))
      const extra = { options: '-c deadlock_timeout=20ms', max: 16 }
      const { deimos, database } = await appForTest(orm, entities, { outbox: { pollEveryMs: 20 } }, { extra })
      const topic = await createTopic({ partitions: 3 })
      publish(deimos, 'item', { topic, key: { field: 'id' } })
      entityConsumer(deimos, 'copy', {
        topic,
        groupId: topic,
        key: { field: 'id' },
        fetch: { maxWaitMs: 20 },
        commit: { everyMs: 10 },
      })
      await deimos.migrate()
      await deimos.start()
      let committed = 0
      const attempt = (undone, work) =>
        deimos
          .transaction(async (tx) => {
            await work(tx)
            if (undone) throw ROLLBACK
            return true
          })
          .catch((error) => {
            const isRace = RACES.includes(sqlStateOf(error)) || /at the same moment/.test(error.message)
            if (error !== ROLLBACK && !isRace) throw error
          })
      const write = async (transactions) => {
        for (const { steps, undone } of transactions) {
          const kept = await attempt(undone, async (tx) => {
            for (const step of steps) {
              await (step.undone
                ? attempt(true, (inner) => writes[step.name](inner, step))
                : writes[step.name](tx, step))
            }
          })
          if (kept) committed++
        }
      }
      const rowsOf = (from) => database.rows(`SELECT id, a, b, "shopId" FROM ${from} ORDER BY id`)
      let compared = 0
      const property = fc.asyncProperty(writersOf(writes), async (writers) => {
        await Promise.all(writers.map(write))
        const source = await rowsOf('item WHERE gone IS NULL')
        // A copy that is equal by chance, with messages still on their way, proves nothing.
        await until(async () => {
          expect(await database.rows('SELECT FROM deimos_poll_changes UNION ALL SELECT FROM kafka_messages')).toEqual(
            [],
          )
          expect((await deimos.status()).consumers.map(({ lag }) => lag)).toEqual([0, 0, 0])
        })
        expect(await rowsOf('copy')).toEqual(source)
        compared += source.length
      })
      const { SEED = version === '1' ? 1 : 2, RUNS = 6 } = process.env
      await fc.assert(property, { seed: Number(SEED), numRuns: Number(RUNS), endOnFailure: true })
      expect(Math.min(committed, compared)).toBeGreaterThan(10)
    },
  )
})
