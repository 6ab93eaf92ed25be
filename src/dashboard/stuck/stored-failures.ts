import type { Features } from '../../features.js'
import { showError } from '../show.js'
import { failedItem } from './failed-message.js'
import { LISTED, type Queue, selectionOf } from './queue.js'

export function storedFailures({ checkpoints: { failures } }: Features): Queue {
  return {
    kind: 'failure',
    count: (readings) => readings.failures.value ?? 0,
    list: async () => (await failures.list({ limit: LISTED })).map((each) => failedItem(each, false)),
    async retry(ids) {
      const { handled, failed } = await failures.retry(selectionOf(ids))
      return { count: handled, errors: failed.map(({ error }) => showError(error)) }
    },
    discard: async (ids) => ({ count: await failures.discard({ ids }) }),
  }
}
