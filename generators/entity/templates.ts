import pg from 'pg'
import type { Migration } from '../migration.js'
import { docLines, indent, quote, source } from '../source-text.js'
import type { EntityColumn } from './columns.js'

export interface EntityModel {
  className: string
  table: string
  doc: unknown
  columns: EntityColumn[]
}

/** Each column states its type, so the class needs no `emitDecoratorMetadata`. */
export function entityClass({ className, table, doc, columns }: EntityModel): string {
  const properties = columns.flatMap((column) => [
    '',
    ...docLines(column.doc),
    `@${column.isPrimary ? 'PrimaryColumn' : 'Column'}({ ${optionsOf(column).join(', ')} })`,
    `${column.property}!: ${column.tsType}${column.isNullable && column.tsType !== 'unknown' ? ' | null' : ''}`,
  ])
  const hasOthers = columns.some(({ isPrimary }) => !isPrimary)
  return source(
    `import { ${hasOthers ? 'Column, ' : ''}Entity, PrimaryColumn } from 'typeorm'`,
    '',
    docLines(doc),
    `@Entity({ name: ${quote(table)} })`,
    `export class ${className} {`,
    indent(properties.slice(1)),
    '}',
  )
}

/** For JavaScript, which has no decorators. */
export function entitySchemaObject({ className, table, doc, columns }: EntityModel): string {
  const properties = columns.flatMap((column) => [
    ...docLines(column.doc),
    `${column.property}: { ${[...optionsOf(column), ...(column.isPrimary ? ['primary: true'] : [])].join(', ')} },`,
  ])
  return source(
    "import { EntitySchema } from 'typeorm'",
    '',
    docLines(doc),
    `export const ${className} = new EntitySchema({`,
    indent([`name: ${quote(className)},`, `tableName: ${quote(table)},`, 'columns: {', ...indent(properties), '},']),
    '})',
  )
}

export function createTable({ className, table, columns }: EntityModel): Migration {
  const quoted = pg.escapeIdentifier(table)
  const lines = columns.map(({ name, sqlType, precision, scale, isArray, isNullable }) => {
    const type = `${sqlType}${precision ? `(${precision}, ${scale})` : ''}${isArray ? '[]' : ''}`
    return `${pg.escapeIdentifier(name)} ${type}${isNullable ? '' : ' NOT NULL'},`
  })
  const primary = columns.filter(({ isPrimary }) => isPrimary).map(({ name }) => pg.escapeIdentifier(name))
  return {
    name: `Create${className}`,
    up: [`CREATE TABLE ${quoted} (`, ...indent([...lines, `PRIMARY KEY (${primary.join(', ')})`]), ');'].join('\n'),
    down: [`await queryRunner.query(${quote(`DROP TABLE ${quoted}`)})`],
  }
}

function optionsOf({ name, property, sqlType, precision, scale, isArray, isNullable }: EntityColumn): string[] {
  // An app's naming strategy could make another column of any but the plainest name.
  const isPlain = name === property && /^[a-z]+(_[a-z]+)*$/.test(name)
  return [
    `type: ${quote(sqlType)}`,
    ...(isPlain ? [] : [`name: ${quote(name)}`]),
    ...(precision ? [`precision: ${precision}`, `scale: ${scale}`] : []),
    ...(isArray ? ['array: true'] : []),
    ...(isNullable ? ['nullable: true'] : []),
  ]
}
