import { isDeepStrictEqual } from 'node:util'
import { stringifyExact } from '../../schema-backends/exact-json.js'
import type { RowMessage } from '../rows/row-reader.js'
import type { Publisher, RowState } from './publisher.js'

/** `unseen` is a row that one of its relations changed before we could read it. */
export type Before = RowState | 'absent' | 'unseen'

/** The messages that take a topic from the rows as they were to the rows as they are. */
export function changedMessages(
  publisher: Publisher,
  before: ReadonlyMap<string, Before>,
  after: ReadonlyMap<string, RowState>,
): RowMessage[] {
  const { settings } = publisher
  const rows: RowMessage[] = []
  const goneKeys: unknown[] = []
  for (const [id, old] of before) {
    const state = after.get(id)
    const now = state && state.payload !== null ? state : undefined
    const was = typeof old === 'object' && old.payload !== null ? old : undefined
    const keyChanged = was && now && !isDeepStrictEqual(was.key, now.key)
    if (was && (!now || (keyChanged && settings.update))) goneKeys.push(was.key)
    if (old === 'unseen' && state && !now && !state.isSoftDeleted) goneKeys.push(state.key)
    if (!now) continue
    const isNew = !was && old !== 'unseen'
    const isDue = isNew ? settings.create : settings.update && (!was || keyChanged || differs(publisher, was, now))
    if (isDue) rows.push({ key: now.key, payload: now.payload })
  }
  if (!settings.delete || goneKeys.length === 0) return rows
  // A key that another row has taken over is not gone.
  const taken = new Set(rows.map(({ key }) => stringifyExact(key)))
  const tombstones = goneKeys.filter((key) => !taken.has(stringifyExact(key))).map((key) => ({ key, payload: null }))
  return [...tombstones, ...rows]
}

function differs({ watched }: Publisher, was: RowState, now: RowState): boolean {
  if (!watched) return !isDeepStrictEqual(was.payload, now.payload)
  const valuesOf = ({ payload, watched: cells, isSoftDeleted }: RowState): unknown[] => [
    cells,
    isSoftDeleted,
    watched.fields.map((name) => (payload as Record<string, unknown> | undefined)?.[name]),
  ]
  return !isDeepStrictEqual(valuesOf(was), valuesOf(now))
}
