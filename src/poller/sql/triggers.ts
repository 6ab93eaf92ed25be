import { createHash } from 'node:crypto'
import type { Queryable } from '../../database/queryable.js'
import { jsonOf, literal } from './quote.js'

export interface TriggerSpec {
  poller: string
  /** Quoted. */
  table: string
  /** What is recorded of a changed row. */
  columns: readonly string[]
  /** Whether installing it makes the poller read the whole table, since nothing recorded the changes before. */
  rescan: boolean
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 10)

/** Of the function, and of its row trigger. It needs no quotes, and fits PostgreSQL's 63 bytes with a suffix. */
function nameOf(poller: string): string {
  return `deimos_${poller.toLowerCase().replace(/\W/g, '_').slice(0, 30)}_${digest(poller)}`
}

/** The triggers' argument, by which outdated ones are told. */
const versionOf = ({ columns }: TriggerSpec): string => digest(JSON.stringify(columns))

/** Dollar quotes that the text cannot end. */
function quoteBody(body: string): string {
  let tag = '$deimos$'
  while (body.includes(tag)) tag = `${tag.slice(0, -1)}_$`
  return `${tag}\n${body}\n${tag}`
}

function functionBody({ poller, columns }: TriggerSpec): string {
  const insert = 'INSERT INTO deimos_poll_changes (poller, row_key)'
  const [before, after] = [jsonOf('OLD', columns), jsonOf('NEW', columns)]
  return `BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    EXECUTE ${literal(`${insert} SELECT $1, ${jsonOf('t', columns)} FROM `)} || TG_RELID::regclass || ' AS t'
      USING ${literal(poller)};
    RETURN NULL;
  END IF;
  IF TG_OP = 'DELETE' OR (TG_OP = 'UPDATE' AND ${before}::text <> ${after}::text) THEN
    ${insert} VALUES (${literal(poller)}, ${before});
  END IF;
  IF TG_OP <> 'DELETE' THEN
    ${insert} VALUES (${literal(poller)}, ${after});
  END IF;
  RETURN NULL;
END`
}

/** To be run in one transaction. It can be run again. */
export function installTriggerSql(spec: TriggerSpec): string {
  const { poller, table } = spec
  const name = nameOf(poller)
  const call = `EXECUTE FUNCTION ${name}('${versionOf(spec)}')`
  const pinPath = `BEGIN
  EXECUTE format('ALTER FUNCTION ${name}() SET search_path = %s, pg_temp',
    (SELECT relnamespace::regnamespace FROM pg_class WHERE oid = 'deimos_poll_changes'::regclass));
END`
  const statements = [
    dropTriggerSql(poller),
    // With its owner's rights, so that other apps that write the table need no grant on ours.
    `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS ${quoteBody(functionBody(spec))};`,
    `DO ${quoteBody(pinPath)};`,
    // Row triggers, unlike statement triggers, also see writes that name a partition.
    `CREATE TRIGGER ${name} AFTER INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW ${call};`,
    `CREATE TRIGGER ${name}_truncate BEFORE TRUNCATE ON ${table} FOR EACH STATEMENT ${call};`,
    `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${name}, ENABLE ALWAYS TRIGGER ${name}_truncate;`,
    `REVOKE ALL ON FUNCTION ${name}() FROM PUBLIC;`,
  ]
  if (spec.rescan) {
    const restart = 'scan_key = NULL, scan_done = false, epoch = epoch + 1'
    statements.push(`UPDATE deimos_poll_info SET ${restart} WHERE producer = ${literal(poller)};`)
  }
  return `${statements.join('\n')}\n`
}

export function dropTriggerSql(poller: string): string {
  return `DROP FUNCTION IF EXISTS ${nameOf(poller)}() CASCADE;`
}

export async function triggerState(
  database: Queryable,
  spec: TriggerSpec,
): Promise<'current' | 'outdated' | 'missing'> {
  const triggers = await database.query<{ tgargs: Buffer }>(
    `SELECT tgargs FROM pg_trigger
     WHERE tgrelid = $1::regclass AND tgname::text IN ($2, $2 || '_truncate') AND tgenabled IN ('A', 'O')`,
    [spec.table, nameOf(spec.poller)],
  )
  if (triggers.length < 2) return 'missing'
  return triggers.every(({ tgargs }) => tgargs.includes(versionOf(spec))) ? 'current' : 'outdated'
}
