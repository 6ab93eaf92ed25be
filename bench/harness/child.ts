import { once } from 'node:events'
import { basename, dirname, join } from 'node:path'
import type { Usage } from '../programs/host.js'
import type { Programs } from '../programs/programs.js'
import { COMPILED } from './compile.js'
import type { Site } from './site.js'

const CALL_TIMEOUT_MS = 300_000

type Methods<Name extends keyof Programs> = Awaited<ReturnType<Programs[Name]>> & { usage(): Usage }
type Call<Method> = Method extends (...args: infer Args) => infer Result
  ? { args: Args; result: Awaited<Result> }
  : never

/** A program of programs/ in a process of its own. It takes one call at a time. */
export interface Child<Name extends keyof Programs> {
  call<Method extends keyof Methods<Name>>(
    method: Method,
    ...args: Call<Methods<Name>[Method]>['args']
  ): Promise<Call<Methods<Name>[Method]>['result']>
  /** Lets it close its clients and write its profile. */
  end(): Promise<void>
}

export async function startChild<Name extends keyof Programs>(
  site: Site,
  name: Name,
  input: Parameters<Programs[Name]>[0],
): Promise<Child<Name>> {
  const profile = name.startsWith('deimos-') && site.profile && `${site.profile}.${name}`
  const flags = profile
    ? ['--cpu-prof', `--cpu-prof-dir=${dirname(profile)}`, `--cpu-prof-name=${basename(profile)}.cpuprofile`]
    : []
  const child = site.spawn(name, process.execPath, [...flags, join(COMPILED, 'programs/host.js'), name], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  })
  const call = async (method: unknown, ...args: unknown[]) => {
    child.send({ method, args })
    const [reply] = await once(child, 'message', { signal: AbortSignal.timeout(CALL_TIMEOUT_MS) }).catch((cause) => {
      throw new Error(`${name} did not answer "${method}".`, { cause })
    })
    return reply.result
  }
  await call('setUp', input)
  return {
    call,
    async end() {
      await call('stop')
      // After a disconnect from this side, Node would never emit 'close'.
      child.send({ method: 'exit', args: [] })
      await once(child, 'exit')
    },
  }
}
