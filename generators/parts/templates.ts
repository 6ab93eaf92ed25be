import { DeimosError } from '../../src/errors.js'
import type { GeneratedFile } from '../files.js'
import { kebabCase } from '../names.js'
import type { Project } from '../project.js'
import { quote } from '../source-text.js'
import { type Part, type Target, targetLines } from './part.js'

export function producerFile(part: Part, target: Target): GeneratedFile {
  return part.file('deimos.producer(', targetLines(target))
}

export function consumerFile(part: Part, target: Target, identity: string[]): GeneratedFile {
  return part.file('deimos.consumer(', [
    ...targetLines(target),
    ...identity,
    '// A message may come twice, and comes again if this throws. The payload of a tombstone is null.',
    'async consume(payload, { key }) {',
    "  console.log('Consumed', key, payload)",
    '},',
  ])
}

/** A consumer with a name of its own may not be its topic's only one, so it gets a group of its own too. */
export function identityLines(project: Project, { name, group }: { name?: string; group?: string }): string[] {
  if (name === undefined) return [`groupId: ${quote(group ?? appName(project))},`]
  return [`name: ${quote(kebabCase(name))},`, `groupId: ${quote(group ?? `${appName(project)}-${kebabCase(name)}`)},`]
}

export const POLLER_MODES = {
  time: ["timestampColumn: 'updated_at',"],
  state: ["stateColumn: 'publish_state',", "publishedState: 'published',"],
  changes: [],
}
export type PollerMode = keyof typeof POLLER_MODES

export function pollerFile(part: Part, target: Target, table: string, mode: PollerMode): GeneratedFile {
  if (!/^[^.]+(\.[^.]+)?$/.test(table)) {
    throw new DeimosError('ARGUMENT_INVALID', `"${table}" cannot name a table: expected "name" or "schema.name".`)
  }
  if (mode === 'changes' && target.key === 'none') {
    throw new DeimosError('ARGUMENT_INVALID', 'A deleted row is sent as a tombstone, which needs a key. Pass --key.')
  }
  const source = [`table: ${quote(table)},`, `mode: ${quote(mode)},`, ...POLLER_MODES[mode]]
  return part.file('deimos.poller(', [...source, ...targetLines(target)])
}

/** The app's name, so that two apps which read one topic each get all of it. */
export function appName(project: Project): string {
  const { name } = project.packageJson.manifest
  const given = typeof name === 'string' && name !== '' ? name : process.cwd().split(/[\\/]/).at(-1)
  return /[a-z\d]/i.test(given ?? '') ? kebabCase(given as string) : 'app'
}
