import { expect, test } from 'vitest'
import { byKey } from '../outbox/support.js'
import { pollingForTest } from '../poller/support.js'
import { startCli } from '../support/child.js'
import { pgbouncerForTest } from '../support/pgbouncer.js'
import { brokers } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'

test.each(['outbox', 'kafka'])(
  'on %s behind PgBouncer, no key goes back in time while holders are frozen, woken and killed',
  async (backend) => {
    const { deimos, database, sql } = await pollingForTest(`CREATE TABLE counters (id int PRIMARY KEY, n int);
      INSERT INTO counters SELECT id, 0 FROM generate_series(1, 20) AS id`)
    const [url, topic] = await Promise.all([pgbouncerForTest(database.url, 5), createTopic()])
    const env = { TEST_CONFIG: JSON.stringify({ kafka: { brokers }, database: url, backend, topic }) }
    const pollers = [1, 2].map(() => startCli(['db-poller', '-c', 'test/poller/counting.config.ts'], { env }))
    await Promise.all([deimos.start(['db-producer']), ...pollers.map((poller) => poller.printed('Started'))])
    const count = () => sql('UPDATE counters SET n = n + 1 RETURNING n')
    const isDrained = async () => (await sql('SELECT FROM deimos_poll_changes LIMIT 1')).length === 0
    const holder = () =>
      until(async () => {
        const [{ owner_name: name }] = await sql('SELECT owner_name FROM deimos_poll_info')
        return pollers.find(({ child }) => name?.endsWith(`:${child.pid}`))?.child ?? false
      })

    for (const signal of ['SIGSTOP', 'SIGSTOP', 'SIGSTOP', 'SIGKILL']) {
      const child = await holder()
      for (let round = 0; round < 20; round++) await count()
      child.kill(signal)
      await count()
      await until(isDrained)
      child.kill('SIGCONT')
    }

    const [{ n: last }] = await count()
    await until(async () => {
      const lists = Object.values(byKey(await readTopic(topic))).map((list) => list.map(Number))
      expect(lists.map((list) => list.at(-1))).toEqual(Array(20).fill(last))
      for (const list of lists) expect(list).toEqual(list.toSorted((a, b) => a - b))
    })
  },
  180_000,
)
