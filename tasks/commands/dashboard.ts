import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { type AddressInfo, isIPv6 } from 'node:net'
import { type Command, Option } from 'commander'
import { Pending } from '../../src/async/pending.js'
import { sleep } from '../../src/async/sleep.js'
import { Dashboard } from '../../src/dashboard/dashboard.js'
import type { DashboardOptions } from '../../src/dashboard/dashboard-options.js'
import { isLoopback } from '../../src/dashboard/http/guards.js'
import { DeimosError, messageOf } from '../../src/errors.js'
import { exitOnSignals } from '../../src/executor/signals.js'
import { internalsOf } from '../../src/internals.js'
import { withDeimos } from '../load-config.js'
import { print } from '../output.js'
import { wholeNumber } from '../run-workers.js'

interface Flags extends Pick<DashboardOptions, 'token' | 'readOnly' | 'title' | 'refreshMs'> {
  port: number
  host: string
  allowHost?: string[]
}

/** With no page open it still reads this often, so that the charts have a past when someone looks. */
const IDLE_READ_MS = 10_000
const TOKEN_VARIABLE = 'DEIMOS_DASHBOARD_TOKEN'

export function register(program: Command): void {
  program
    .command('dashboard')
    .description('serve a page that shows what is stuck and why, and frees it')
    .option('--port <port>', 'the port to listen on; 0 takes a free one', wholeNumber, 4780)
    .option('--host <host>', 'the address to listen on; any but loopback needs a token', '127.0.0.1')
    .addOption(new Option('--token <token>', 'the secret that the page asks for').env(TOKEN_VARIABLE))
    .option('--allow-host <name...>', 'the names under which browsers reach it')
    .option('--read-only', 'refuse retry, replay and discard')
    .option('--title <title>', "the page's title (default: kafka.clientId)")
    .option('--refresh-ms <ms>', 'the pause between reads (default: 2000)', wholeNumber)
    .action(serve)
}

async function serve({ port, host, allowHost = [], ...options }: Flags, command: Command): Promise<void> {
  if (options.token === undefined && (!isLoopback(host) || allowHost.length > 0)) {
    const problem = isLoopback(host) ? '--allow-host' : `Listening on "${host}"`
    const fix = `Set ${TOKEN_VARIABLE}, for example to the output of \`openssl rand -hex 24\`.`
    throw new DeimosError('CONFIG_INVALID', `${problem} opens the dashboard to others, so it needs a token. ${fix}`)
  }
  const name = isIPv6(host) ? `[${host}]` : host
  await withDeimos(command, async (deimos) => {
    const internals = internalsOf(deimos)
    const { logger } = internals.runtime
    const dashboard = new Dashboard(internals, {
      ...options,
      hosts: isLoopback(host) ? allowHost : [name, ...allowHost],
    })
    const requests = new Pending()
    const server = createServer((request, response) => requests.add(dashboard.handle(request, response)))
    const bound = await listen(server, port, host)
    server.on('error', (err) => logger.warn({ err }, 'The dashboard could not accept a connection'))
    const stop = async (): Promise<void> => {
      server.close()
      // A retry that is under way runs to its end. A connection that a browser opened ahead of need is not awaited.
      await Promise.race([requests.settled(), sleep(internals.runtime.settings.stopTimeoutMs)])
      server.closeAllConnections()
      await deimos.stop()
    }
    exitOnSignals({ stop, unfinished: () => ['the requests that are under way'] }, logger)
    print(`The dashboard is at http://${name}:${bound}/`)
    for (; ; await sleep(IDLE_READ_MS)) if (server.listening) await dashboard.api.monitor.read()
  })
}

async function listen(server: Server, port: number, host: string): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening')
    return (server.address() as AddressInfo).port
  } catch (cause) {
    const message = `Cannot listen on ${host}:${port} (${messageOf(cause)}). Choose another with --port or --host.`
    throw new DeimosError('CONFIG_INVALID', message, { cause })
  }
}
