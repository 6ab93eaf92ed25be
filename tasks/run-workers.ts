import { type Command, InvalidArgumentError } from 'commander'
import { DeimosError } from '../src/errors.js'
import type { Role } from '../src/executor/worker.js'
import { internalsOf } from '../src/internals.js'
import type { StartOptions } from '../src/lifecycle.js'
import { loadDeimos } from './load-config.js'

/** Makes a command run these roles, or all, until a signal or a fatal error ends the process. */
export function runsWorkers(command: Command, roles?: Role[]): void {
  if (roles?.[0] !== 'db-producer')
    command.option('--only <name...>', 'run only the consumers or pollers of these names')
  command
    .option('--health-port <port>', 'serve liveness, readiness and /metrics', wholeNumber)
    .option('--health-host <host>', 'the address to serve them on')
    .action(async (options: StartOptions) => {
      const deimos = await loadDeimos(command)
      const fatal = new Promise<Error>((resolve) => deimos.on('executor.fatal', ({ error }) => resolve(error)))
      let stopping = false
      deimos.on('executor.stopping', () => {
        stopping = true
      })
      await deimos.start(roles, { ...options, signals: true })
      if (!stopping && internalsOf(deimos).executor.workers.every(({ worker }) => worker.role === 'monitor')) {
        throw new DeimosError('CONFIG_INVALID', 'There is nothing to run. Declare or enable it in the config file.')
      }
      // Idle connections do not hold the process open.
      setInterval(() => {}, 2 ** 30)
      throw await fatal
    })
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Expected a whole number.')
}
