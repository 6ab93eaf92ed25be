import type { QueryRunner } from 'typeorm'
import type { Logger } from '../../logging/logger.js'
import { audienceOf, type Change, movesPublishedRows } from './effects.js'
import type { Publisher } from './publisher.js'
import { NO_TRANSACTION, namesOf, refusal } from './refusal.js'
import type { Write } from './statements/find-writes.js'
import { assignedColumns, type ParsedWrite, parseWrite } from './statements/parse-write.js'
import { codeOf } from './statements/tokens.js'
import { type FindKeys, subtreeOf } from './subtree.js'
import type { TableNode } from './table-graph.js'

export interface Statement {
  runner: QueryRunner
  sql: string
  parameters: readonly unknown[]
}

/** With `findKeys`, only the database can tell its rows. */
export type AdmittedWrite = ParsedWrite & { findKeys?: FindKeys }

/** Decides whether a statement can be published. */
export class StatementGuard {
  readonly #logger: Logger
  readonly #warned = new WeakSet<TableNode>()

  constructor(logger: Logger) {
    this.#logger = logger
  }

  /** Gives the write if it is to be published, nothing if it concerns no producer, and throws if it cannot be. */
  admit(statement: Statement, write: Write, node: TableNode, isAlone: boolean): AdmittedWrite | undefined {
    const { runner, sql } = statement
    const { verb } = write
    if (node.publishers.length + node.dependents.length + node.children.length === 0) return undefined
    const change: Change = { verb, assigned: verb === 'update' ? assignedColumns(sql) : undefined }
    if (change.assigned?.every((name) => node.table.isTreePath(name))) return undefined
    const audience = audienceOf(node, change, verb !== 'truncate' || /\bCASCADE\b/i.test(codeOf(sql)))
    if (audience.length === 0) return undefined
    if (!write.isGenerated) return this.#warn(node, audience)
    const refuse = (reason: string): never => {
      throw refusal(node, verb, audience, reason)
    }
    if (verb === 'truncate') return refuse('it does not tell which rows it removes')
    const parsed = isAlone ? rowsOf(statement, node, change) : 'it is part of a larger statement'
    if (typeof parsed === 'string') return refuse(parsed)
    if (!runner.isTransactionActive) return refuse(NO_TRANSACTION)
    if (parsed.verb !== 'insert' && movesPublishedRows(node, parsed)) return refuse('a cascade changes primary keys')
    return parsed
  }

  /** No reading of SQL finds every write, so a refusal here would promise too much. */
  #warn(node: TableNode, audience: Publisher[]): undefined {
    if (this.#warned.has(node)) return
    this.#warned.add(node)
    this.#logger.warn(
      { table: node.table.quoted },
      `Raw SQL writes ${node.table.quoted}, and ${namesOf(audience)} does not publish that. Publish the rows by hand, ` +
        `run \`deimos backfill\`, or use entityPoller's mode: 'changes'.`,
    )
  }
}

/** Or the reason why they cannot be told. */
function rowsOf({ sql, parameters }: Statement, { table }: TableNode, { assigned }: Change): AdmittedWrite | string {
  const primary = table.primary.map(({ name }) => name)
  const parsed = parseWrite(sql, parameters, primary)
  const findKeys = typeof parsed === 'string' ? subtreeOf(table, sql, parameters) : undefined
  return findKeys && assigned ? { verb: 'update', keys: [], assigned: [...assigned], findKeys } : parsed
}
