import { setTimeout as sleep } from 'node:timers/promises'
import type { ServerProcess } from '../../services/server-process.js'
import { ROLES } from '../app/protocol.js'
import type { AppProcess } from '../app-process.js'
import type { Servers } from '../servers.js'
import type { FaultyProxy } from './proxy.js'
import type { Fault } from './schedule.js'

/** The faults of a lane come one after another, so that two of the three brokers are always up. */
export function faultLanes(servers: Servers, processes: AppProcess[]): Record<string, Fault[]> {
  const { brokers, postgres, kafkaProxy, postgresProxy } = servers
  const ofRoles = ROLES.map((role) => {
    const all = processes.filter((each) => each.role === role)
    const mortal = all.filter(({ survivor }) => !survivor)
    return [role, [freeze(role, all), end(`kill ${role}`, mortal, 'SIGKILL'), end(`stop ${role}`, mortal, 'SIGTERM')]]
  })
  return {
    ...Object.fromEntries(ofRoles),
    kafka: [freeze('broker', brokers), restart('kill broker', brokers, 'SIGKILL'), ...network('Kafka', kafkaProxy)],
    postgres: [
      restart('crash PostgreSQL', [postgres], 'SIGQUIT'),
      restart('restart PostgreSQL', [postgres], 'SIGINT'),
      ...network('PostgreSQL', postgresProxy),
    ],
  }
}

function fault<T>(name: string, targets: T[], maxMs: number, strike: (on: T, forMs: number) => Promise<void>): Fault {
  return { name, targets: targets.length, maxMs, strike: (target, forMs) => strike(targets[target] as T, forMs) }
}

function freeze(name: string, targets: (AppProcess | ServerProcess)[]): Fault {
  return fault(`freeze ${name}`, targets, 10_000, async (target, forMs) => {
    target.signal('SIGSTOP')
    await sleep(forMs)
    target.signal('SIGCONT')
  })
}

function end(name: string, targets: AppProcess[], signal: 'SIGKILL' | 'SIGTERM'): Fault {
  return fault(name, targets, 3000, async (target, forMs) => {
    await target.end(signal)
    await sleep(forMs)
    await target.start()
  })
}

function restart(name: string, targets: ServerProcess[], signal: NodeJS.Signals): Fault {
  return fault(name, targets, 2000, async (target, forMs) => {
    await target.kill(signal)
    await sleep(forMs)
    await target.start()
  })
}

function network(name: string, proxy: FaultyProxy): Fault[] {
  return [
    fault(`stall ${name} connections`, [proxy], 7000, async (_, forMs) => {
      proxy.hold('all')
      await sleep(forMs)
      proxy.release()
    }),
    fault(`cut ${name} connections`, [proxy], 1500, async (_, forMs) => {
      proxy.hold('replies')
      await sleep(forMs)
      proxy.cut()
    }),
  ]
}
