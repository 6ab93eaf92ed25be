import pg from 'pg'
import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { unlessAborted } from '../../async/unless-aborted.js'
import type { Runtime } from '../../runtime.js'
import { CHANNEL } from '../sql/notify-relays.js'
import { OUTAGE_BACKOFF } from './relay-context.js'

/** Hears wake-ups, on a connection outside the pool. It only saves time: behind a pooler it hears nothing. */
export async function listen(runtime: Runtime, onWakeup: (topic: string) => void, signal: AbortSignal): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    const client = new pg.Client((await runtime.database.pool()).options)
    const lost = new Promise<unknown>((resolve) => client.on('error', resolve).on('end', () => resolve(undefined)))
    client.on('notification', ({ payload }) => onWakeup(payload ?? ''))
    try {
      await unlessAborted(
        client.connect().then(() => client.query(`LISTEN ${CHANNEL}`)),
        signal,
      )
      failures = 0
      await unlessAborted(lost, signal)
    } catch (err) {
      if (!signal.aborted) runtime.logger.debug({ err }, 'Cannot listen for wake-ups; polling goes on')
    }
    // A server that has gone silent would never answer the goodbye.
    client.end().catch(() => {})
    client.connection.stream.destroy()
    await sleep(backoffMs(failures, OUTAGE_BACKOFF), signal)
  }
}
