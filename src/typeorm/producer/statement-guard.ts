import type { QueryRunner } from 'typeorm'
import type { Logger } from '../../logging/logger.js'
import { audienceOf, type Change, movesPublishedRows } from './effects.js'
import type { Publisher } from './publisher.js'
import { NO_TRANSACTION, namesOf, refusal } from './refusal.js'
import type { Write } from './statements/find-writes.js'
import { assignedColumns, type ParsedWrite, parseWrite } from './statements/parse-write.js'
import { codeOf } from './statements/tokens.js'
import type { TableNode } from './table-graph.js'

export interface Statement {
  runner: QueryRunner
  sql: string
  parameters: readonly unknown[]
}

/** Decides whether a statement can be published. */
export class StatementGuard {
  readonly #logger: Logger
  readonly #warned = new WeakSet<TableNode>()

  constructor(logger: Logger) {
    this.#logger = logger
  }

  /** Gives the write if it is to be published, nothing if it concerns no producer, and throws if it cannot be. */
  admit(statement: Statement, write: Write, node: TableNode, isAlone: boolean): ParsedWrite | undefined {
    const { runner, sql, parameters } = statement
    const { verb } = write
    if (node.publishers.length + node.dependents.length + node.children.length === 0) return undefined
    const change: Change = { verb, assigned: verb === 'update' ? assignedColumns(sql) : undefined }
    const audience = audienceOf(node, change, verb !== 'truncate' || /\bCASCADE\b/i.test(codeOf(sql)))
    if (audience.length === 0) return undefined
    if (!write.isGenerated) return this.#warn(node, audience)
    const refuse = (reason: string): never => {
      throw refusal(node, verb, audience, reason)
    }
    if (verb === 'truncate') return refuse('it does not tell which rows it removes')
    const primary = node.table.primary.map(({ name }) => name)
    const parsed = isAlone ? parseWrite(sql, parameters, primary) : 'it is part of a larger statement'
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
