import { type Change, idOf } from './change.js'
import type { Target } from './target.js'

/**
 * Cuts changes into slices that hold each key once. Written in turn, they leave what the changes would leave one by
 * one. `compact` first joins those of a key.
 */
export function slicesOf(target: Target, changes: readonly Change[], compact: boolean): Change[][] {
  // Here a delete may cascade to other rows of the batch, so nothing moves across one.
  const runs = target.isRecursive ? cut(changes, (one, last) => one.isDelete !== last.isDelete) : [changes]
  return runs.flatMap((run) => withoutRepeats(target, compact ? compacted(target, run) : run))
}

function cut(changes: readonly Change[], isBoundary: (one: Change, last: Change) => boolean): Change[][] {
  const slices: Change[][] = []
  for (const change of changes) {
    const slice = slices.at(-1)
    if (slice && !isBoundary(change, slice.at(-1) as Change)) slice.push(change)
    else slices.push([change])
  }
  return slices
}

function withoutRepeats({ key }: Target, changes: readonly Change[]): Change[][] {
  const slices: Change[][] = [[]]
  const seen = new Set<string>()
  for (const change of changes) {
    const id = idOf(change.values, key)
    if (id !== undefined && seen.has(id)) {
      slices.push([])
      seen.clear()
    }
    if (id !== undefined) seen.add(id)
    slices.at(-1)?.push(change)
  }
  return slices
}

/** A row that is deleted and made again keeps its delete, and a soft-deleted one its last values. These come first. */
function compacted({ key, softDelete }: Target, changes: readonly Change[]): Change[] {
  const first = new Map<unknown, Change>()
  const last = new Map<unknown, Change>()
  for (const change of changes) {
    const id = idOf(change.values, key) ?? change
    let earlier = last.get(id)
    if (earlier && earlier.isDelete !== change.isDelete) {
      const undone = first.get(id)
      first.delete(id)
      if (earlier.isDelete !== Boolean(softDelete)) first.set(id, earlier)
      earlier = undone?.isDelete ? undefined : undone
    }
    last.delete(id)
    last.set(id, earlier && !change.isDelete ? merged(earlier, change) : change)
  }
  return [...first.values(), ...last.values()]
}

function merged(earlier: Change, later: Change): Change {
  const values = new Map([...earlier.values, ...later.values])
  if (!earlier.related) return { ...later, values }
  const related = new Map(earlier.related)
  for (const [link, rows] of later.related ?? []) {
    related.set(link, link.replace || link.kind === 'parent' ? rows : [...(related.get(link) ?? []), ...rows])
  }
  return { isDelete: false, values, related }
}
