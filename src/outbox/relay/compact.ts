import type { OutboxRow } from './unpack.js'

/** Keeps the last row of each key. Keyless rows all stay, and so does a key's last row for each partition. */
export function compact(rows: readonly OutboxRow[]): OutboxRow[] {
  const seen = new Set<string>()
  const isLast = ({ key, partition, partitionKey }: OutboxRow): boolean => {
    if (key === null) return true
    const identity = JSON.stringify([key.toString('latin1'), partition, partitionKey])
    return seen.size < seen.add(identity).size
  }
  return rows.toReversed().filter(isLast).reverse()
}

/** The rows that are done with. One that was dropped for a later row of its key stays if any of that key was refused. */
export function settledRows(
  all: readonly OutboxRow[],
  sent: readonly OutboxRow[],
  refused: readonly OutboxRow[],
): OutboxRow[] {
  const wasSent = new Set(sent)
  const wasRefused = new Set(refused)
  const keys = new Set(refused.map(({ key }) => key?.toString('latin1')))
  return all.filter((row) => (wasSent.has(row) ? !wasRefused.has(row) : !keys.has(row.key?.toString('latin1'))))
}
