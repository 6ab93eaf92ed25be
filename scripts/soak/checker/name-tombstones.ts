import { byKey, type Change } from './compare.js'

export interface Write extends Change {
  deleted: boolean
}

/** A poller's tombstone carries no token. It stands for the last delete before its key's next message. */
export function nameTombstones(
  ledger: readonly Write[],
  messages: readonly { key: string; token: string | null }[],
): Change[] {
  const writesOf = byKey(ledger)
  const next = new Map<string, string>()
  const named = messages.toReversed().map(({ key, token }) => {
    if (token !== null) {
      next.set(key, token)
      return { key, token }
    }
    const writes = writesOf.get(key) ?? []
    const end = writes.findIndex((write) => write.token === next.get(key))
    const deletion = (end < 0 ? writes : writes.slice(0, end)).findLast(({ deleted }) => deleted)
    return { key, token: deletion?.token ?? 'a tombstone with no delete' }
  })
  return named.reverse()
}
