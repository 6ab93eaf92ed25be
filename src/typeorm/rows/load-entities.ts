import type { EntityManager, FindOptionsRelations, ObjectLiteral } from 'typeorm'
import type { Table } from './table.js'

/** Entities as TypeORM builds them, soft-deleted ones too, by the ids of their rows. */
export async function loadEntities(
  table: Table,
  manager: EntityManager,
  ids: readonly string[],
  relations: readonly string[],
): Promise<Map<string, ObjectLiteral>> {
  const { raw, entities } = await manager
    .createQueryBuilder(table.metadata.target, 't')
    .setFindOptions({ relations: treeOf(relations), relationLoadStrategy: 'join', loadEagerRelations: false })
    // After the joins, so that it does not reach the relations.
    .withDeleted()
    .addSelect(table.idSql('"t"'), 'deimos_id')
    .where(table.idsSql('"t"', 'CAST(:ids AS text)'), { ids: table.idsParameter(ids) })
    .getRawAndEntities<{ deimos_id: string }>()
  const found = [...new Set(raw.map((row) => row.deimos_id))]
  if (entities.length === found.length) return new Map(entities.map((each, index) => [found[index] as string, each]))
  // TypeORM makes one entity of rows whose keys look alike to it, such as two times within a millisecond.
  const half = Math.ceil(found.length / 2)
  const parts = found.length > 1 ? [found.slice(0, half), found.slice(half)] : []
  const apart = new Map<string, ObjectLiteral>()
  for (const part of parts) {
    for (const [id, entity] of await loadEntities(table, manager, part, relations)) apart.set(id, entity)
  }
  return apart
}

function treeOf(paths: readonly string[]): FindOptionsRelations<ObjectLiteral> {
  const branches = new Map<string, string[]>()
  for (const path of paths) {
    const [first = '', ...rest] = path.split('.')
    branches.set(first, [...(branches.get(first) ?? []), ...(rest.length > 0 ? [rest.join('.')] : [])])
  }
  return Object.fromEntries([...branches].map(([name, below]) => [name, below.length > 0 ? treeOf(below) : true]))
}
