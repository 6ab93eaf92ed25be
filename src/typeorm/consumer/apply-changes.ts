import { DeimosError } from '../../errors.js'
import { type Change, idOf, type Session, type Stored, type Update, type Values } from './change.js'
import { slicesOf } from './slices.js'
import { type Found, lockInserts, lockRows } from './sql/lock-rows.js'
import type { Link, Reference, Target } from './target.js'

/** A row that was written, and the change that it was written for. */
interface Written {
  row: Stored
  change: Change
}

/** Writes the changes, and the rows of their relations. Gives the rows that were saved. */
export async function applyChanges(
  session: Session,
  target: Target,
  changes: readonly Change[],
  compact: boolean,
): Promise<Written[]> {
  let written: Written[] = []
  for (const slice of slicesOf(target, changes, compact)) {
    if (slice.length > 0) written = written.concat(await applySlice(session, target, slice))
  }
  return written
}

/** Rows are found first, and not upserted: that needs a unique index, and every NOT NULL column in each payload. */
async function applySlice(session: Session, target: Target, changes: Change[]): Promise<Written[]> {
  const found = await find(session, target, changes)
  if (!found) {
    const written: Written[] = []
    for (const change of changes) written.push(...(await applySlice(session, target, [change])))
    return written
  }
  const saves = changes.filter(({ isDelete }) => !isDelete)
  for (const link of target.links) if (link.kind === 'parent') await saveParents(session, link, saves)
  const written = await save(session, target, saves, found)
  for (const link of target.links) await saveList(session, link, written)
  const gone = changes.flatMap((change) => (change.isDelete ? (found.get(change) ?? []) : []))
  await remove(session, target, gone)
  return written
}

/** Locks the rows of the changes. Gives nothing if two keys are one to the database, as with `citext`. */
async function find(session: Session, target: Target, changes: Change[]): Promise<Map<Change, Found[]> | undefined> {
  const keyed = changes.filter(({ values }) => idOf(values, target.key) !== undefined)
  if (!target.isUnique && keyed.length > 0) await lockInserts(session.database, target)
  const sought = keyed.map(({ values }) => values)
  const found = await lockRows(session.database, target, target.key, sought)
  const ids = found.flat().map(({ row }) => idOf(row, target.table.primary))
  if (changes.length > 1 && new Set(ids).size < ids.length) return undefined
  return new Map(keyed.map((change, index) => [change, found[index] as Found[]]))
}

async function save(
  session: Session,
  target: Target,
  saves: Change[],
  found: Map<Change, Found[]>,
): Promise<Written[]> {
  const written: Written[] = []
  const updates: Update[] = []
  const fresh: { change: Change; id: string }[] = []
  for (const change of saves) {
    const { values } = change
    const rows = found.get(change) ?? []
    const live = rows.filter(({ isSoftDeleted }) => !isSoftDeleted)
    if (rows.length === 0) fresh.push({ change, id: idOf(values, target.key) ?? '' })
    // Of several soft-deleted rows of a key, one comes back.
    for (const { row } of live.length > 0 ? live : rows.slice(-1)) {
      updates.push({ row, values })
      written.push({ change, row: overlaid(row, values) })
    }
  }
  if (updates.length > 0) await session.writer.update(session, target, updates)
  if (fresh.length === 0) return written
  // An insert waits for another of the same key, so members all insert in one order.
  if (!target.isRecursive) fresh.sort((a, b) => (a.id < b.id ? -1 : Number(a.id > b.id)))
  const values = fresh.map(({ change }) => change.values)
  const inserted = await session.writer.insert(session, target, values)
  for (const [index, { change }] of fresh.entries()) {
    written.push({ change, row: inserted[index] ?? change.values })
  }
  return written
}

function overlaid(row: Stored, values: Values): Stored {
  return new Map(Array.from(row, ([column, value]) => [column, values.get(column) ?? value]))
}

/** The rows that a link replaces go with their parent, unless that stays in the table. */
async function remove(session: Session, target: Target, found: Found[]): Promise<void> {
  const rows = found.flatMap(({ row, isSoftDeleted }) => (isSoftDeleted && target.softDelete ? [] : [row]))
  if (rows.length === 0) return
  for (const link of target.softDelete ? [] : target.links) {
    if (link.kind !== 'children' || !link.replace) continue
    await removeOthers(session, { ...link.target, softDelete: undefined }, link.reference, rows, [])
  }
  await session.writer.remove(session, target, rows)
}

async function saveParents(session: Session, link: Link & { kind: 'parent' }, saves: Change[]): Promise<void> {
  const parents = saves.flatMap(({ related }) => related?.get(link) ?? [])
  const rowOf = await saveShared(session, link.target, parents)
  for (const { related, values } of saves) {
    for (const parent of related?.get(link) ?? []) refer(values, link.reference, rowOf(parent))
  }
}

async function saveList(session: Session, link: Link, written: Written[]): Promise<void> {
  const parents = written.filter(({ change }) => change.related?.has(link))
  if (link.kind === 'parent' || parents.length === 0) return
  const listOf = ({ change }: Written): Change[] => change.related?.get(link) ?? []
  const [target, reference] = link.kind === 'children' ? [link.target, link.reference] : [link.junction, link.near]
  let rowFor = (item: Change): Change => ({ ...item, values: new Map(item.values) })
  if (link.kind === 'junction') {
    const rowOf = await saveShared(session, link.target, parents.flatMap(listOf))
    rowFor = (item) => ({ isDelete: false, related: undefined, values: refer(new Map(), link.far, rowOf(item)) })
  }
  const rows = parents.flatMap((parent) => {
    const list = listOf(parent).map(rowFor)
    for (const { values } of list) refer(values, reference, parent.row)
    return list
  })
  const stored = parents.map(({ row }) => row)
  if (link.replace) await removeOthers(session, target, reference, stored, rows)
  await applyChanges(session, target, rows, true)
}

/** Saves rows that several messages may hold, and gives the way from each to its row. */
async function saveShared(session: Session, target: Target, changes: Change[]): Promise<(change: Change) => Stored> {
  const name = (change: Change): unknown => idOf(change.values, target.key) ?? change
  const written = await applyChanges(session, target, changes, true)
  const rows = new Map(written.map(({ change, row }) => [name(change), row]))
  return (change) => rows.get(name(change)) as Stored
}

/** Removes the parents' children, but for those that `kept` stands for. */
async function removeOthers(
  session: Session,
  target: Target,
  reference: Reference,
  parents: Stored[],
  kept: Change[],
): Promise<void> {
  const { database } = session
  const { primary } = target.table
  if (!target.isUnique) await lockInserts(database, target)
  const sought = parents.map((parent) => refer(new Map(), reference, parent))
  const children = (await lockRows(database, target, reference.from, sought)).flat()
  if (children.length === 0) return
  const keys = kept.map(({ values }) => values)
  const staying = (await lockRows(database, target, target.key, keys)).flat()
  const ids = new Set(staying.map(({ row }) => idOf(row, primary)))
  const others = children.filter(({ row }) => !ids.has(idOf(row, primary)))
  await remove(session, target, others)
}

function refer(values: Values, { from, to }: Reference, row: Stored): Values {
  for (const [index, column] of from.entries()) {
    const value = row.get(to[index] as typeof column)
    if (value === undefined) {
      const { name } = column.metadata.entityMetadata
      throw new DeimosError('PAYLOAD_INVALID', `A trigger kept out the row that ${name} refers to by "${column.name}".`)
    }
    values.set(column, value)
  }
  return values
}
