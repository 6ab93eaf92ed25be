import type { Features } from '../../features.js'
import { failedItem } from './failed-message.js'
import { LISTED, type Queue, selectionOf } from './queue.js'

export function deadLetters({ consumers }: Features): Queue {
  const letters = consumers.deadLetters
  return {
    kind: 'dead-letter',
    count: (readings) => readings.deadLetters.value ?? 0,
    list: async () => (await letters.list({ limit: LISTED })).map((each) => failedItem(each, each.state !== 'waiting')),
    retry: async (ids) => ({ count: await letters.replay(selectionOf(ids)) }),
    discard: async (ids) => ({ count: await letters.discard({ ids }) }),
  }
}
