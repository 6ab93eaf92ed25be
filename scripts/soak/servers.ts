import { startKafka } from '../services/kafka.js'
import { startPostgres } from '../services/postgres.js'
import { freePort, type ServerProcess } from '../services/server-process.js'
import type { Supervisor } from '../services/supervisor.js'
import { FaultyProxy } from './faults/proxy.js'

const NODES = 3

interface Addresses {
  brokers: string[]
  databaseUrl: string
}

export interface Servers {
  brokers: ServerProcess[]
  postgres: ServerProcess
  kafkaProxy: FaultyProxy
  postgresProxy: FaultyProxy
  /** For the checker. */
  direct: Addresses
  /** For the app. */
  proxied: Addresses
}

export async function startServers(supervisor: Supervisor): Promise<Servers> {
  const ports = new Set<number>()
  while (ports.size < 2 * NODES + 1) ports.add(await freePort())
  const [databasePort, ...rest] = [...ports] as [number, ...number[]]
  const [fronts, backs] = [rest.slice(0, NODES), rest.slice(NODES)]

  // Each broker has a second listener that advertises the proxy, so the app never learns a way around it.
  const properties = (defaults: Record<string, string>, node: number) => ({
    listeners: `${defaults.listeners},APP://127.0.0.1:${backs[node]}`,
    'advertised.listeners': `${defaults['advertised.listeners']},APP://127.0.0.1:${fronts[node]}`,
    'listener.security.protocol.map': `${defaults['listener.security.protocol.map']},APP:PLAINTEXT`,
    // So that every broker coordinates some groups and transactions.
    'offsets.topic.num.partitions': String(NODES),
    'transaction.state.log.num.partitions': String(NODES),
    'leader.imbalance.check.interval.seconds': '20',
  })
  const [kafka, postgres] = await Promise.all([
    startKafka(supervisor, { nodes: NODES, properties }),
    startPostgres(supervisor),
  ])
  const [kafkaProxy, postgresProxy] = [new FaultyProxy(), new FaultyProxy()]
  for (const [node, front] of fronts.entries()) await kafkaProxy.forward(front, backs[node] as number)
  await postgresProxy.forward(databasePort, postgres.port)
  return {
    brokers: kafka.processes,
    postgres: postgres.process,
    kafkaProxy,
    postgresProxy,
    direct: { brokers: kafka.brokers, databaseUrl: postgres.url },
    proxied: {
      brokers: fronts.map((port) => `127.0.0.1:${port}`),
      databaseUrl: postgres.url.replace(`:${postgres.port}/`, `:${databasePort}/`),
    },
  }
}
