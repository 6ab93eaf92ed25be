import { z } from 'zod'
import { count, text } from '../../config/option-types.js'
import { options, suggest } from '../../config/parse-options.js'
import { DeimosError } from '../../errors.js'
import type { EncodedMessage } from '../../kafka/messages.js'
import { type InspectedMessage, inspect } from '../inspect.js'
import { parseArgument } from '../partition-filter.js'
import { writeReplay } from './letter.js'
import type { DeadLetterState, LetterBox } from './letter-box.js'

/** `topic`, `partition`, `offset` and `timestamp` are the original message's. */
export interface DeadLetter extends InspectedMessage {
  /** Its place in the dead-letter topic: `TOPIC/PARTITION/OFFSET`. */
  id: string
  state: DeadLetterState
  consumer: string
  groupId: string
  error: string
  attempts: number
  /** Milliseconds since the epoch. */
  failedAt: Date
}

/** `consumer` is the name of a consumer or of a group. */
export type DeadLetterChoice = { ids: readonly string[] } | { all: true; consumer?: string }

export interface DeadLetters {
  /** With `all`, also those that were replayed or discarded. */
  list(options?: { consumer?: string; all?: boolean; limit?: number }): Promise<DeadLetter[]>
  /** Sends waiting letters back to the consumer that failed, and to no other. Gives how many. */
  replay(which: DeadLetterChoice): Promise<number>
  /** Stops counting and listing waiting letters, which stay in their topic. Gives how many. */
  discard(which: DeadLetterChoice): Promise<number>
}

const SEND_EVERY_BYTES = 2 ** 20
const SEND_EVERY_MESSAGES = 1000
const INHERITED = ['retention.ms', 'max.message.bytes']

const listOptions = options({ consumer: text.optional(), all: z.boolean().default(false), limit: count.default(100) })
const choice = options({
  ids: z.array(text).optional(),
  all: z.literal(true).optional(),
  consumer: text.optional(),
}).refine(({ ids, all }) => (ids === undefined) !== (all === undefined), 'give either "ids" or all: true')

export class DeadLetterOffice implements DeadLetters {
  readonly boxes: LetterBox[] = []

  async list(given: Parameters<DeadLetters['list']>[0] = {}): Promise<DeadLetter[]> {
    const { consumer: name, all, limit } = parseArgument(listOptions, given, 'deadLetters.list')
    const found: DeadLetter[] = []
    for (const box of this.#boxesOf(name)) {
      const { consumer } = box
      for await (const { id, state, groupId, error, attempts, record, original, topic, partition } of box.letters()) {
        if (!all && state !== 'waiting' && state !== 'replaying') continue
        const message = await inspect(consumer.decoder, { topic, partition }, original)
        found.push({
          id,
          state,
          consumer: consumer.name,
          groupId,
          error,
          attempts,
          failedAt: new Date(record.timestamp),
          ...message,
        })
        if (found.length === limit) return found
      }
    }
    return found
  }

  replay(which: DeadLetterChoice): Promise<number> {
    return this.#settle(which, 'replay')
  }

  discard(which: DeadLetterChoice): Promise<number> {
    return this.#settle(which, 'discard')
  }

  async #settle(which: unknown, action: 'replay' | 'discard'): Promise<number> {
    const { ids, consumer } = parseArgument(choice, which, `deadLetters.${action}`)
    const boxes = this.#boxesOf(consumer)
    const wanted = ids && new Set(ids)
    if (wanted) await checkWaiting(boxes, wanted)
    let sent = 0
    for (const box of boxes) sent += await sendBack(box, wanted, action === 'discard')
    return sent
  }

  #boxesOf(name: string | undefined): LetterBox[] {
    if (name === undefined) return this.boxes
    const boxes = this.boxes.filter(({ consumer }) => consumer.name === name || consumer.groupId === name)
    if (boxes.length > 0) return boxes
    const known = this.boxes.map(({ consumer }) => consumer.name)
    throw new DeimosError('NOT_FOUND', `No consumer with a "deadLetter" is named "${name}" (${suggest(name, known)}).`)
  }
}

/** Before anything is sent, so that a mistyped id leaves all as it was. */
async function checkWaiting(boxes: LetterBox[], ids: ReadonlySet<string>): Promise<void> {
  const missing = new Set(ids)
  for (const box of boxes) for await (const { id, state } of box.letters()) if (state === 'waiting') missing.delete(id)
  const [id] = missing
  if (id === undefined) return
  const message = `No waiting dead letter has the id "${id}", so nothing was done. See \`deimos dead-letters list --all\`.`
  throw new DeimosError('NOT_FOUND', message)
}

async function sendBack(box: LetterBox, ids: ReadonlySet<string> | undefined, discard: boolean): Promise<number> {
  const sender = box.consumer.runtime.kafka.sender()
  let pending: EncodedMessage[] = []
  let [sent, bytes] = [0, 0]
  const flush = async (): Promise<void> => {
    if (sent === 0) await createReplayTopic(box)
    const [refusal] = await sender.send(pending)
    if (refusal) throw refusal.error
    sent += pending.length
    pending = []
    bytes = 0
  }
  try {
    for await (const { id, stamp, state, record } of box.letters()) {
      if (state !== 'waiting' || ids?.has(id) === false) continue
      pending.push(writeReplay(box.replayTopic, stamp, record, discard))
      bytes += record.value?.length ?? 0
      if (bytes >= SEND_EVERY_BYTES || pending.length >= SEND_EVERY_MESSAGES) await flush()
    }
    if (pending.length > 0) await flush()
    return sent
  } finally {
    await sender.close()
  }
}

/** It keeps records as long as the dead-letter topic does, or a replayed letter would come to wait again. */
async function createReplayTopic({ consumer, topic, replayTopic }: LetterBox): Promise<void> {
  const { admin } = consumer.runtime.kafka
  if ((await admin.describeTopics([replayTopic])).length > 0) return
  const inherited = Object.entries(await admin.topicConfig(topic)).filter(([name]) => INHERITED.includes(name))
  const config = { ...Object.fromEntries(inherited), 'cleanup.policy': 'delete' }
  await admin.createTopic({ topic: replayTopic, partitions: 1, config })
}
