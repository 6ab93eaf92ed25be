export const KINDS = ['lost', 'phantom', 'reordered', 'stale', 'duplicated'] as const

export interface Finding {
  kind: (typeof KINDS)[number]
  key: string
  token: string
}

/** A token names one change, and no other. */
export interface Change {
  key: string
  token: string
}

export interface Rules {
  /** Whether a change may be passed over for a later one of its key. */
  latestOnly?: boolean
  /** Whether repeats may come in any order. If not, a replay must run on, without a gap, to the newest change. */
  looseRepeats?: boolean
}

/** `due` is what happened and `seen` what arrived, each in order within a key. */
export function compare(due: readonly Change[], seen: readonly Change[], rules: Rules = {}): Finding[] {
  const [dueOf, seenOf] = [byKey(due), byKey(seen)]
  const tokens = (changes: Change[] = []): string[] => changes.map(({ token }) => token)
  return [...new Set([...dueOf.keys(), ...seenOf.keys()])].flatMap((key) =>
    compareKey(key, tokens(dueOf.get(key)), tokens(seenOf.get(key)), rules),
  )
}

function compareKey(key: string, due: string[], seen: string[], rules: Rules): Finding[] {
  const findings: Finding[] = []
  const found = (kind: Finding['kind'], token: string): void => void findings.push({ kind, key, token })
  const versions = new Map(due.map((token, version) => [token, version]))
  /** The place of each change among the first arrivals. */
  const ranks = new Map<string, number>()
  let newest = -1
  let last = { token: '', rank: -1 }
  for (const token of seen) {
    const version = versions.get(token)
    if (version === undefined) {
      found('phantom', token)
      continue
    }
    if (ranks.has(token)) found('duplicated', token)
    else if (version < newest) found('reordered', token)
    const rank = ranks.get(token) ?? ranks.size
    if (rank > last.rank + 1 && !rules.looseRepeats) found('stale', last.token)
    ranks.set(token, rank)
    newest = Math.max(newest, version)
    last = { token, rank }
  }
  if (last.rank < ranks.size - 1 && !rules.looseRepeats) found('stale', last.token)
  for (const token of rules.latestOnly ? due.slice(-1) : due) if (!ranks.has(token)) found('lost', token)
  return findings
}

export function byKey<T extends { key: string }>(items: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>()
  for (const item of items) {
    const group = groups.get(item.key)
    if (group) group.push(item)
    else groups.set(item.key, [item])
  }
  return groups
}
