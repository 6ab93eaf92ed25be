import { DeimosError } from '../../errors.js'
import type { Publisher } from './publisher.js'
import type { Verb } from './statements/find-writes.js'
import type { TableNode } from './table-graph.js'

export const NO_TRANSACTION = 'it runs in no transaction'

export function refusal(node: TableNode, verb: Verb, audience: readonly Publisher[], reason: string): DeimosError {
  return new DeimosError(
    'WRITE_NOT_PUBLISHABLE',
    `This ${verb.toUpperCase()} on ${node.table.quoted} was refused: ${reason}, so ${namesOf(audience)} could not publish it. ` +
      'Use save, remove, softRemove or recover, with their transaction; ' +
      `or publish the table with entityPoller's mode: 'changes', which sees every write; ` +
      'or disable the producer for this write with deimos.withoutProducers(() => …).',
  )
}

/** For a write that has run, and whose rows turned out not to be those that we knew of. */
export function lostTrack(node: TableNode, reason: string): DeimosError {
  return new DeimosError(
    'WRITE_NOT_PUBLISHABLE',
    `A write to ${node.table.quoted} cannot be published, so its transaction cannot commit: ${reason}`,
  )
}

export function namesOf(audience: readonly Publisher[]): string {
  return `producer ${audience.map(({ producer }) => `"${producer.name}"`).join(' and ')}`
}
