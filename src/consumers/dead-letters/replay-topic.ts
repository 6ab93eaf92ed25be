import { createHash } from 'node:crypto'

export const REPLAY_MARK = '.deimos-replay.'

/** Only one consumer of one group reads this topic, so a replay reaches nobody else. */
export function replayTopicOf(deadLetter: string, groupId: string, consumer: string): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([deadLetter, groupId, consumer]))
    .digest('hex')
  const group = groupId.replace(/[^\w-]/g, '-').slice(0, 40)
  return `${deadLetter.slice(0, 180)}${REPLAY_MARK}${group}-${hash.slice(0, 8)}`
}
