import type { ClientBase } from 'pg'

interface ClientState {
  readyForQuery?: boolean
  _queryable?: boolean
  _ending?: boolean
  _ended?: boolean
}

const WAKE_EVENTS = ['drain', 'end', 'error'] as const

/** Runs the action in the same tick in which the client is seen to have no statement running or queued. */
export async function whenIdle<T>(client: ClientBase, action: () => T | Promise<T>): Promise<T> {
  while (isBusy(client as ClientState)) {
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        for (const event of WAKE_EVENTS) client.off(event, wake)
        resolve()
      }
      for (const event of WAKE_EVENTS) client.on(event as 'drain', wake)
    })
  }
  return action()
}

function isBusy({ readyForQuery, _queryable, _ending, _ended }: ClientState): boolean {
  return readyForQuery === false && _queryable !== false && !_ending && !_ended
}
