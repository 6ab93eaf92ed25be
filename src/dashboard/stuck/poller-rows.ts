import type { Features } from '../../features.js'
import type { Poller } from '../../poller/pollers.js'
import { showError, showKey } from '../show.js'
import { sum } from '../watch/series.js'
import { LISTED, type Outcome, type Queue, selectionOf } from './queue.js'

export function pollerRows({ pollers }: Features): Queue {
  const all = (): Poller[] => pollers.names.map((name) => pollers.get(name))
  // All pollers share one table, so an id belongs to one of them, and the others pass it over.
  const onEach = async (act: (poller: Poller) => Promise<number>): Promise<Outcome> => ({
    count: sum(await Promise.all(all().map(act)), Number),
  })
  return {
    kind: 'poller',
    count: (readings) => sum(readings.pollers.value ?? [], ({ parked }) => parked),
    async list() {
      const rows = (await Promise.all(all().map((poller) => poller.parked({ limit: LISTED })))).flat()
      rows.sort((a, b) => Number(a.id) - Number(b.id))
      return rows.slice(0, LISTED).map(({ id, poller, row, error, parkedAt, retrying }) => ({
        id,
        name: `${poller}, row ${showKey(row)}`,
        key: null,
        error: showError(error),
        since: parkedAt.getTime(),
        facts: [],
        isRetrying: retrying,
        contents: null,
      }))
    },
    retry: (ids) => onEach((poller) => poller.retry(selectionOf(ids))),
    discard: (ids) => onEach((poller) => poller.discard({ ids })),
  }
}
