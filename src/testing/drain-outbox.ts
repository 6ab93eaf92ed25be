import { sleep } from '../async/sleep.js'
import { assertMigrated } from '../database/migrate.js'
import { DeimosError } from '../errors.js'
import { Progress } from '../executor/progress.js'
import type { Features } from '../features.js'
import type { TopicPartition } from '../kafka/messages.js'
import type { SentLog } from './sent-log.js'

const LOOK_EVERY_MS = 10

/** Runs the real relay until only parked rows, and those held behind them, are left. A failure is thrown, not retried. */
export async function drainOutbox({ runtime, outbox, producers }: Features, log: SentLog): Promise<number> {
  await producers.flush()
  await assertMigrated(runtime.database)
  const [rival] = await outbox.relays()
  if (rival) {
    const text = `The relay ${rival.name} runs on this database, and takes its rows. Stop it, or use another database.`
    throw new DeimosError('LEASE_LOST', text)
  }
  const isEmpty = async (): Promise<boolean> => (await outbox.status()).every(({ pending, held }) => pending === held)
  if (await isEmpty()) return 0
  const named = 'SELECT topic, max(partition) AS partition FROM kafka_messages WHERE partition > 0 GROUP BY topic'
  for (const place of await runtime.database.query<TopicPartition>(named)) log.makeRoom(place)

  const ending = new AbortController()
  const { signal } = ending
  const failures: unknown[] = []
  let sent = 0
  const listeners = [
    runtime.instruments.on('relay.sent', ({ messages }) => {
      sent += messages.length
    }),
    runtime.instruments.on('relay.failed', ({ error }) => failures.push(error)),
  ]
  const running = outbox
    .workers()
    .map((worker) =>
      worker.run({ signal, started() {}, progress: new Progress() }).catch((error) => failures.push(error)),
    )
  try {
    while (failures.length === 0 && !(await isEmpty())) await sleep(LOOK_EVERY_MS, signal)
  } finally {
    ending.abort()
    await Promise.all(running)
    for (const unsubscribe of listeners) unsubscribe()
  }
  if (failures.length > 0) throw failures[0]
  await log.decoded()
  return sent
}

export async function emptyOutbox({ runtime }: Features): Promise<void> {
  await runtime.database.query('WITH parked AS (DELETE FROM deimos_parked_messages) DELETE FROM kafka_messages')
}
