import pg from 'pg'

export const identifier = (name: string): string => pg.escapeIdentifier(name)
export const literal = (text: string): string => pg.escapeLiteral(text).trim()

/** `alias."a", alias."b"` */
export function columnList(alias: string, columns: readonly string[]): string {
  return columns.map((name) => `${alias}.${identifier(name)}`).join(', ')
}

export function jsonOf(alias: string, columns: readonly string[]): string {
  return `jsonb_build_object(${columns.map((name) => `${literal(name)}, ${alias}.${identifier(name)}`).join(', ')})`
}

/** A time as ISO text with all its digits, whatever the session's DateStyle. */
export function isoText(time: string): string {
  return `(to_jsonb(${time}) #>> '{}')`
}

/** PostgreSQL's text cannot hold a NUL. */
export function storable(text: string): string {
  return text.slice(0, 4000).replaceAll('\0', '\\0')
}
