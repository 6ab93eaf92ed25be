import { suggest } from '../../src/config/parse-options.js'
import { DeimosError } from '../../src/errors.js'
import { isPrimitiveName, namespaceOf, shortName } from '../../src/schema-backends/avro/types.js'
import type { Column } from '../../src/typeorm/rows/column.js'
import { type Source, sourcesOf } from '../../src/typeorm/rows/sources.js'
import { Table } from '../../src/typeorm/rows/table.js'
import type { Generated } from '../files.js'
import { capitalize, freeName } from '../names.js'
import { AVRO_NAME, avroTypeOf } from './column-types.js'
import { schemaFile } from './schema-file.js'

export interface SchemaOptions {
  /** The schema's full name. */
  name?: string
  namespace?: string
  /** Properties to leave out, by their paths. */
  omit?: string[]
}

/** An Avro record whose fields are those that an entity's producer or poller reads. */
export function entitySchema(table: Table, folder: string, options: SchemaOptions): Generated {
  const name = options.name ?? [options.namespace, table.metadata.name].filter(Boolean).join('.')
  if (!name.split('.').every((part) => AVRO_NAME.test(part)) || isPrimitiveName(shortName(name))) {
    throw new DeimosError('ARGUMENT_INVALID', `"${name}" cannot name an Avro record. Pass --name, as shop.Widget.`)
  }
  const builder = new RecordBuilder(table, shortName(name), options.omit ?? [])
  const fields = builder.fields(sourcesOf(table, undefined), '')
  const unknown = options.omit?.find((path) => !builder.paths.includes(path))
  if (unknown !== undefined) {
    const problem = `--omit names "${unknown}", which ${table.metadata.name} lacks (${suggest(unknown, builder.paths)}).`
    throw new DeimosError('ARGUMENT_INVALID', problem)
  }
  const doc = table.metadata.comment
  const schema = { type: 'record', name: shortName(name), namespace: namespaceOf(name) || undefined, doc, fields }
  const steps = [...builder.remarks, 'Run `npx deimos generate types`.']
  return { files: [schemaFile(folder, name, schema)], steps }
}

class RecordBuilder {
  readonly remarks: string[] = []
  readonly paths: string[] = []
  private readonly typeNames = new Set<string>()

  constructor(
    private readonly table: Table,
    private readonly recordName: string,
    private readonly omitted: string[],
  ) {}

  fields(sources: Source[], prefix: string): object[] {
    return sources.flatMap((source) => {
      const path = prefix + source.name
      this.paths.push(path)
      if (this.omitted.includes(path) || source.kind === 'none') return []
      if (source.kind === 'relation') {
        this.remarks.push(`The relation ${path} is left out. To publish it, add a field and list it in "relations".`)
        return []
      }
      const names = [source.name, ...(source.kind === 'column' ? [source.column.name] : [])]
      const name = names.find((each) => AVRO_NAME.test(each))
      if (name === undefined) {
        throw new DeimosError('ARGUMENT_INVALID', `"${path}" cannot name an Avro field. Rename it, or pass --omit.`)
      }
      const typeName = (): string => this.typeName(prefix + name)
      if (source.kind === 'column') return { name, ...this.column(source.column, path, typeName) }
      return { name, type: { type: 'record', name: typeName(), fields: this.fields(source.sources, `${path}.`) } }
    })
  }

  private column({ metadata }: Column, path: string, typeName: () => string): object {
    if (metadata.transformer) {
      this.remarks.push(
        `Check the type of ${path}: it is the column's, but a payload holds what the transformer gives.`,
      )
    }
    const item = avroTypeOf(metadata, this.table, typeName)
    const type = metadata.isArray ? { type: 'array', items: item } : item
    const isNullable = metadata.isNullable && !metadata.isPrimary
    return { ...(isNullable ? { type: ['null', type], default: null } : { type }), doc: metadata.comment }
  }

  private typeName(path: string): string {
    const wanted = this.recordName + path.split(/\W/).map(capitalize).join('')
    const name = freeName(wanted, (each) => this.typeNames.has(each))
    this.typeNames.add(name)
    return name
  }
}

/** Finds an entity by its name or its table's, and reaches no database. */
export async function findTable(dataSource: Table['dataSource'], name: string): Promise<Table> {
  // TypeORM has no public way to read entities without connecting.
  if (dataSource.entityMetadatas.length === 0) {
    await (dataSource as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas()
  }
  const all = dataSource.entityMetadatas.filter(({ isJunction }) => !isJunction)
  const metadata = all.find((each) => each.name === name) ?? all.find((each) => each.tableName === name)
  if (metadata) return new Table(dataSource, metadata)
  const known = all.map((each) => each.name)
  throw new DeimosError('NOT_FOUND', `The DataSource has no entity "${name}" (${suggest(name, known)}).`)
}
