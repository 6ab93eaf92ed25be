import type { ClientBase, CustomTypesConfig } from 'pg'

export interface Queryable {
  /** Whatever parsers the app gave pg, `bigint` and `numeric` come as text, and `timestamptz` as a `Date`. */
  query<Row = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<Row[]>
}

const asText = (text: string): string => text

/** A server whose `bytea_output` is `escape` doubles each backslash, and writes odd bytes in octal. */
function asBytes(text: string): Buffer {
  if (text.startsWith('\\x')) return Buffer.from(text.slice(2), 'hex')
  const unescaped = (_: string, octal?: string): string =>
    octal ? String.fromCharCode(Number.parseInt(octal, 8)) : '\\'
  return Buffer.from(text.replace(/\\(?:(\d{3})|\\)/g, unescaped), 'latin1')
}

const PARSERS: Readonly<Record<number, (text: string) => unknown>> = {
  16: (text) => text === 't',
  17: asBytes,
  21: Number,
  23: Number,
  114: JSON.parse,
  700: Number,
  701: Number,
  1184: (text) => new Date(text),
  3802: JSON.parse,
}
const types = { getTypeParser: (oid: number) => PARSERS[oid] ?? asText } as CustomTypesConfig

export async function queryOn<Row>(client: ClientBase, text: string, values?: readonly unknown[]): Promise<Row[]> {
  const { rows } = await client.query({ text, values: values as unknown[], types })
  return rows
}
