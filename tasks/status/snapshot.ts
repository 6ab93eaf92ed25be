import { withDeadline } from '../../src/async/deadline.js'
import { isDeimosError, messageOf } from '../../src/errors.js'
import type { Features } from '../../src/features.js'
import type { ParkedRow } from '../../src/outbox/sql/parked-rows.js'
import type { Status } from '../../src/status.js'

export interface Snapshot extends Status {
  /** The oldest few. */
  parkedRows: Pick<ParkedRow, 'id' | 'topic' | 'held' | 'parkedAt' | 'code' | 'error'>[]
  /** The lists that could not be read, and are empty for that reason. */
  errors: { source: Source; message: string; code: string | undefined }[]
}

export type Source = 'outbox' | 'parkedRows' | 'pollers' | 'consumers' | 'failures'

const PARKED_SHOWN = 10
const PATIENCE_MS = 20_000

/** Reads each part by itself, so that an outage of Kafka does not hide the backlog that it causes. */
export async function takeSnapshot(features: Features): Promise<Snapshot> {
  const errors: Snapshot['errors'] = []
  const late = (): Error => new Error(`No answer within ${PATIENCE_MS / 1000} s. Run \`deimos doctor\`.`)
  const read = <Row>(source: Source, rows: Promise<Row[]>): Promise<Row[]> =>
    withDeadline(rows, PATIENCE_MS, late).catch((error) => {
      errors.push({ source, message: messageOf(error), code: isDeimosError(error) ? error.code : undefined })
      return []
    })
  const [outbox, pollers, consumers, failures] = await Promise.all([
    read('outbox', features.outbox.status()),
    read('pollers', features.pollers.status()),
    read('consumers', features.consumers.status()),
    read('failures', features.checkpoints.status()),
  ])
  const anyParked = outbox.some(({ parked }) => parked > 0)
  const parked = anyParked ? await read('parkedRows', features.outbox.parked.list({ limit: PARKED_SHOWN })) : []
  const parkedRows = parked.map(({ id, topic, held, parkedAt, code, error }) => {
    return { id, topic, held, parkedAt, code, error }
  })
  return { outbox, parkedRows, pollers, consumers, failures, errors }
}
