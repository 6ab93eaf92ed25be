import { z } from 'zod'
import { callback } from '../../config/option-types.js'
import {
  type FeedOptions,
  invalidPoller,
  type PollOptions,
  type PollSettings,
  parsePollOptions,
  sqlText,
} from '../poll-options.js'

interface PlainSourceOptions {
  /** A table or a view, as `name` or `schema.name`, in its exact case and without quotes. */
  table?: string
  /** A SELECT that gives the rows in place of the table. It must give the id columns too. */
  query?: string
  /** A condition in SQL that narrows the rows. */
  where?: string
  /** For `$1`, `$2` and so on in `query` and `where`. */
  values?: unknown[]
  /** Unique together, and never NULL. The table's primary key by default, else `id`. */
  idColumns?: string[]
}

type Fields = Record<string, unknown>

interface PlainFeedOptions<Row> extends FeedOptions<Fields> {
  /** Gives the payload, or `null` for a row that the topic must not hold. `fields` has those with a column. */
  payload?: (fields: Fields, row: Row) => unknown
}

export type PlainFeedSettings = Pick<PlainFeedOptions<Fields>, 'payload'>
export type PollerOptions<Row = Fields> = PollOptions<PlainFeedOptions<Row>> & PlainSourceOptions
export type PlainSettings = PollSettings & PlainSourceOptions

const sourceShape = {
  table: sqlText.regex(/^[^.]+(\.[^.]+)?$/, 'expected "name" or "schema.name"').optional(),
  query: sqlText.optional(),
  where: sqlText.optional(),
  values: z.array(z.unknown()).optional(),
  idColumns: z.array(sqlText).min(1).optional(),
}

export function parsePlainOptions(given: unknown): PlainSettings {
  const settings = parsePollOptions(sourceShape, { payload: callback().optional() }, given)
  if (settings.table || settings.query) return settings
  throw invalidPoller(settings.name, 'it needs a "table" or a "query"')
}
