import type { BatchMetadata, ConsumedMessage, Delivery } from '../consumers/delivery.js'
import { inTransaction } from '../consumers/in-transaction.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { DeimosError } from '../errors.js'
import type { FetchedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { Acknowledgements } from './acknowledgements.js'
import type { Checkpoint } from './checkpoint-metadata.js'
import type { CheckpointSettings } from './checkpoint-settings.js'
import { checksumOf } from './checksum.js'
import { acknowledgeMessages, type Claim, claimMessages } from './sql/records.js'

/** In a delivery's metadata: the checksum of the record that is being reprocessed. */
export const REPROCESSED: unique symbol = Symbol.for('deimos.reprocessed')

type Entry = Claim & { message: ConsumedMessage }

/** Calls the handler, in one transaction with their records, for the messages that have none yet. */
export async function handleOnce(
  runtime: Runtime,
  { id, keepForMs }: CheckpointSettings,
  delivery: Delivery,
  raws: readonly FetchedMessage[],
  next: () => Promise<void>,
): Promise<void> {
  const { messages, metadata } = delivery
  const reprocessed = (metadata as { [REPROCESSED]?: string })[REPROCESSED]
  const byOffset = new Map(raws.map((raw) => [raw.offset, raw]))
  const entries = messages.map((message): Entry => {
    const raw = byOffset.get(message.offset)
    if (raw) return { message, raw, checksum: reprocessed ?? checksumOf(id, message, raw, metadata.partition) }
    throw new DeimosError('ARGUMENT_INVALID', 'With "checkpoint", middleware must keep the offset of each message.')
  })
  if (entries.length === 0) return
  const { mark, commit } = metadata
  try {
    await inTransaction(runtime, metadata, async (handle, transaction) => {
      const fresh = reprocessed ? entries : await claim(transaction, metadata, entries, keepForMs)
      reportDuplicates(runtime, metadata, entries, fresh)
      if (fresh.length === 0) return
      const events = new Acknowledgements(fresh)
      const checkpoint: Checkpoint = {
        transaction: <Tx>() => handle as Tx,
        acknowledge: (event, message) => events.add(event, message),
        reprocessing: reprocessed !== undefined,
      }
      // An offset must not pass a message whose transaction may yet roll back.
      metadata.mark = (offset) => transaction.afterCommit(() => mark(offset))
      metadata.commit = async () => transaction.afterCommit(commit)
      metadata.checkpoint = checkpoint
      delivery.messages = fresh.map(({ message }) => message)
      await next()
      const acknowledged = events.close()
      if (acknowledged.length > 0) await acknowledgeMessages(transaction, metadata, acknowledged)
    })
  } finally {
    Object.assign(metadata, { mark, commit })
    delivery.messages = messages
  }
}

/** Gives the entries that were never handled. Middleware may have made several of one message. */
async function claim(
  transaction: OpenTransaction,
  metadata: BatchMetadata,
  entries: Entry[],
  keepForMs: number,
): Promise<Entry[]> {
  const firsts = new Map<string, Entry>()
  for (const entry of entries) if (!firsts.has(entry.checksum)) firsts.set(entry.checksum, entry)
  const claimed = await claimMessages(transaction, metadata, [...firsts.values()], keepForMs)
  return entries.filter(({ checksum, raw }) => claimed.has(checksum) && firsts.get(checksum)?.raw === raw)
}

function reportDuplicates({ logger }: Runtime, metadata: BatchMetadata, all: Entry[], fresh: Entry[]): void {
  if (fresh.length === all.length) return
  const { consumer, topic, partition } = metadata
  const handled = new Set(fresh)
  const offsets = all.flatMap((entry) => (handled.has(entry) ? [] : entry.raw.offset))
  const fields = { consumer, topic, partition, count: offsets.length, offsets: offsets.slice(0, 100) }
  logger.info(fields, 'Passed over messages that were handled before')
}
