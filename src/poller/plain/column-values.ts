import { parseExact } from '../../schema-backends/exact-json.js'
import type { Column } from '../relation.js'
import { identifier, isoText, literal } from '../sql/quote.js'

const JSON_DEPTH = 1000
/** Types that pg would round, read in the process's time zone, or turn into objects of its own. */
const AS_TEXT: Readonly<Record<string, string>> = {
  interval: 'text',
  json: 'text',
  jsonb: 'text',
  _interval: 'text[]',
  _numeric: 'text[]',
}

/** How one column is selected, so that its value is the same in any process time zone. */
export interface ColumnValue {
  sql: string
  /** The value that hooks see. */
  forRow(selected: unknown): unknown
  /** The value for a schema's field of that type. With no schema the type is empty. */
  forField(selected: unknown, type: string): unknown
}

/** A time as ISO text, in UTC and as the wall clock of the poller's zone. */
type Moment = [utc: string, wall: string] | null

export function columnValue(alias: string, column: Column, timeZone: string): ColumnValue {
  const { typeName } = column
  const name = `${alias}.${identifier(column.name)}`
  const zone = literal(timeZone)
  const moment = (time: string): string => {
    const zoned = typeName.endsWith('tz')
    const [instant, wall] = zoned ? [time, `${time} AT TIME ZONE ${zone}`] : [`${time} AT TIME ZONE ${zone}`, time]
    return `CASE WHEN ${time} IS NOT NULL THEN json_build_array((${instant}) AT TIME ZONE 'UTC', ${wall}) END`
  }
  if (/^timestamp(tz)?$/.test(typeName)) {
    return {
      sql: moment(name),
      forRow: (value) => toDate(value as Moment),
      forField: (value, type) => toField(value as Moment, type),
    }
  }
  if (/^_timestamp(tz)?$/.test(typeName)) {
    const list = `ARRAY(SELECT ${moment('item')} FROM unnest(${name}) AS item)`
    const sql = `CASE WHEN ${name} IS NOT NULL THEN to_json(${list}) END`
    return {
      sql,
      forRow: (value) => (value as Moment[] | null)?.map(toDate) ?? null,
      forField: (value, type) =>
        (value as Moment[] | null)?.map((each) => toField(each, type === '' ? '' : 'any')) ?? null,
    }
  }
  if (typeName === 'bytea') {
    const forField = (value: unknown, type: string): unknown =>
      value !== null && (type === '' || type === 'string') ? (value as Buffer).toString('base64') : value
    return { ...plain(name), forField }
  }
  if (typeName === 'date') return plain(isoText(name))
  if (typeName === '_date') return plain(`to_json(${name})`)
  const cast = column.isCustomArray ? 'text[]' : AS_TEXT[typeName]
  if (!typeName.startsWith('json') || cast !== 'text') return plain(cast ? `${name}::${cast}` : name)
  const forRow = (text: unknown): unknown => (text === null ? null : parseExact(text as string, JSON_DEPTH))
  const forField = (text: unknown, type: string): unknown => {
    const value = forRow(text)
    return type === 'string' && typeof value === 'object' && value !== null ? text : value
  }
  return { sql: `${name}::text`, forRow, forField }
}

function plain(sql: string, convert = (value: unknown): unknown => value): ColumnValue {
  return { sql, forRow: convert, forField: convert }
}

/** What a Date cannot hold, such as `infinity`, stays text. */
function toDate(moment: Moment): Date | string | null {
  if (!moment) return null
  const date = new Date(`${moment[0]}Z`)
  return Number.isNaN(date.getTime()) ? moment[0] : date
}

function toField(moment: Moment, type: string): unknown {
  if (!moment) return null
  const [utc, wall] = moment
  if (type === 'local-timestamp-millis') return wall.replace(/(\.\d{3})\d+$/, '$1')
  if (type.startsWith('local-timestamp')) return wall
  const date = toDate(moment)
  if (!(date instanceof Date)) return date
  if (type === 'long') return date.getTime()
  if (type !== '' && !/^(timestamp-(micros|nanos)|string)$/.test(type)) return date
  const micros = /\.\d{3}(\d+)$/.exec(utc)?.[1]?.padEnd(3, '0') ?? ''
  return `${date.toISOString().slice(0, -1)}${micros}Z`
}
