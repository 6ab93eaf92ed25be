import { codeOf } from './tokens.js'

export type Verb = 'insert' | 'update' | 'delete' | 'truncate'

export interface Write {
  verb: Verb
  /** With each part quoted. */
  table: string
  /** Whether it has the form that TypeORM writes. Otherwise it is the app's own SQL. */
  isGenerated: boolean
}

const PART = String.raw`(?:(?:"[^"]*")+|\w+)`
const NAME = String.raw`${PART}(?:\.${PART})*`
const MAYBE = /\b(?:INSERT|UPDATE|DELETE|TRUNCATE|MERGE)\b/i
const WRITE = new RegExp(
  String.raw`\b(?<!FOR |KEY |DO |ON )(INSERT\s+INTO|MERGE\s+INTO|UPDATE|DELETE\s+FROM|TRUNCATE(?:\s+TABLE)?)\s+(?:ONLY\s+)?(${NAME})`,
  'gi',
)
const GENERATED =
  /^(?:INSERT INTO (?:"[^"]*"\.?)+(?:\(| AS "| DEFAULT| SELECT)|UPDATE "|DELETE FROM "|TRUNCATE TABLE ")/

/** The tables that a statement writes. A query builder always passes a list of parameters, and `clear` never does. */
export function findWrites(sql: string, parameters: unknown): Write[] {
  if (!MAYBE.test(sql)) return []
  const code = codeOf(sql)
  return [...code.matchAll(WRITE)].map(({ 1: words = '', 2: name = '', index }) => {
    const word = words.split(/\s/, 1)[0]?.toLowerCase()
    const verb = (word === 'merge' ? 'update' : word) as Verb
    const table = name.replace(/"[^"]*"|\w+/g, (part) => (part.startsWith('"') ? part : `"${part.toLowerCase()}"`))
    const hasForm = GENERATED.test(code.slice(index, index + 200))
    return { verb, table, isGenerated: hasForm && (verb === 'truncate' || Array.isArray(parameters)) }
  })
}

export type Boundary = 'commit' | 'savepoint' | 'rollback'

const BOUNDARY = /^\s*(?:(COMMIT|END|PREPARE\s+TRANSACTION)|(SAVEPOINT|RELEASE)|ROLLBACK|ABORT)\b/i

/** What a statement does to its transaction. A rollback may be that of a savepoint. */
export function boundaryOf(sql: string): Boundary | undefined {
  const match = BOUNDARY.exec(sql)
  if (!match) return undefined
  return match[1] ? 'commit' : match[2] ? 'savepoint' : 'rollback'
}
