import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Deimos, Producer } from 'deimos-ts'
import type { PoolClient } from 'pg'
import type { Random } from '../random.js'
import { STREAMS, type Stream } from '../streams.js'
import { tell } from './protocol.js'

const ROLL_BACK = new Error('Rolled back on purpose')

interface Target extends Stream {
  key: string
}

/** Commits and rolls back changes to contended keys. The ledger gets each change in the same transaction. */
export class Writer {
  readonly #deimos: Deimos
  readonly #random: Random
  readonly #producers = new Map<string, Producer>()

  constructor(deimos: Deimos, random: Random) {
    this.#deimos = deimos
    this.#random = random
    for (const { topic, source } of STREAMS) {
      if (source === 'publish') this.#producers.set(topic, deimos.producer({ topic, key: 'plain' }))
    }
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.#deimos.transaction((tx) => this.#transact(tx)).catch(noteFailure)
      await sleep(this.#random.between(50, 350))
    }
  }

  async #transact(tx: PoolClient): Promise<void> {
    const random = this.#random
    // A frozen writer keeps its locks, and must not stop the others for long.
    await tx.query('SET LOCAL lock_timeout = 500')
    for (const target of this.#targets()) {
      if (random.oneIn(15)) {
        const undone = (inner: PoolClient) => this.#change(inner, target).then(() => Promise.reject(ROLL_BACK))
        await this.#deimos.transaction(undone).catch((error) => (error === ROLL_BACK ? null : Promise.reject(error)))
      }
      await this.#change(tx, target)
    }
    // Commits an id and a timestamp after later ones.
    if (random.oneIn(25)) await sleep(random.between(100, 1500))
    if (random.oneIn(6)) throw ROLL_BACK
  }

  /** Sorted against deadlocks. Most keys live for seconds, so that no later write hides a wrong last message. */
  #targets(): Target[] {
    const random = this.#random
    const targets = Array.from({ length: random.between(1, 4) }, () => {
      const passing = Math.floor(Date.now() / 2000) + random.between(0, 2)
      return { ...random.pick(STREAMS), key: random.oneIn(4) ? `hot-${random.between(0, 1)}` : `key-${passing}` }
    })
    return targets.sort((a, b) => `${a.topic}/${a.key}`.localeCompare(`${b.topic}/${b.key}`))
  }

  async #change(tx: PoolClient, { topic, source, key }: Target): Promise<void> {
    const token = randomUUID()
    const producer = this.#producers.get(topic)
    let deleted = this.#random.oneIn(8)
    const publish = () =>
      deleted ? producer?.tombstone(key, { headers: { token } }) : producer?.publish({ key, token }, { key })

    // `deimos.transaction` promises commit order whether the publish comes before the lock or after it.
    const publishFirst = this.#random.oneIn(2)
    if (publishFirst) await publish()
    const { rows } = await tx.query(
      `INSERT INTO versions VALUES ($1, $2, 1)
       ON CONFLICT (topic, key) DO UPDATE SET version = versions.version + 1 RETURNING version`,
      [topic, key],
    )
    if (!producer) deleted = await writeRow(tx, topic, key, token, deleted && source === 'changes')
    await tx.query('INSERT INTO ledger VALUES ($1, $2, $3, $4, $5)', [topic, key, rows[0].version, token, deleted])
    if (!publishFirst) await publish()
  }
}

/** Tells whether it deleted the row. A row that is not there is written instead. */
async function writeRow(tx: PoolClient, table: string, key: string, token: string, remove: boolean): Promise<boolean> {
  if (remove && (await tx.query(`DELETE FROM ${table} WHERE key = $1`, [key])).rowCount) return true
  await tx.query(
    `INSERT INTO ${table} (key, token) VALUES ($1, $2)
     ON CONFLICT (key) DO UPDATE SET token = $2, state = 'pending', updated_at = now()`,
    [key, token],
  )
  return false
}

function noteFailure(error: Error): void {
  if (error === ROLL_BACK) tell({ type: 'rolledBack' })
  else console.error(`${new Date().toISOString()} A transaction failed: ${error.message}`)
}
