import { createHash } from 'node:crypto'
import type { ConsumedMessage } from '../consumers/delivery.js'
import { DeimosError } from '../errors.js'
import type { FetchedMessage } from '../kafka/messages.js'
import type { CheckpointSettings } from './checkpoint-settings.js'

/** What a message is recorded under, in hex. Records outlive releases, so this never changes. */
export function checksumOf(
  id: CheckpointSettings['id'],
  message: ConsumedMessage,
  raw: FetchedMessage,
  partition: number,
): string {
  const hash = createHash('sha256')
  if (typeof id === 'function') return hash.update(`id ${ownId(id(message))}`).digest('hex')
  // With its time and bytes, as a topic that is made anew counts its offsets from 0 again.
  if (id === 'offset') hash.update(`at ${partition} ${raw.offset} ${raw.timestamp} `)
  for (const bytes of [raw.key, raw.value]) hash.update(`${bytes?.length ?? -1} `).update(bytes ?? '')
  return hash.digest('hex')
}

/** Anything else would make different messages equal, and so lose them. */
function ownId(id: unknown): string {
  if ((typeof id === 'string' && id !== '') || typeof id === 'bigint' || Number.isFinite(id)) return String(id)
  const given = id === '' ? 'an empty string' : typeof id === 'object' && id ? 'an object' : String(id)
  throw new DeimosError('PAYLOAD_INVALID', `"checkpoint.id" gave ${given}. It must give a string or a number at once.`)
}
