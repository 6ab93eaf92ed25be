import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { startKafka } from './kafka.js'
import { startPostgres } from './postgres.js'
import type { Supervisor } from './supervisor.js'

/** Written by `npm run services` while it runs. */
export const STATE_FILE = fileURLToPath(new URL('../../.services.json', import.meta.url))

export interface Services {
  brokers: string[]
  postgresUrl: string
}

export async function startServices(supervisor: Supervisor): Promise<Services> {
  const [kafka, postgres] = await Promise.all([startKafka(supervisor), startPostgres(supervisor)])
  return { brokers: kafka.brokers, postgresUrl: postgres.url }
}

/** The services that `npm run services` keeps up, if it runs. */
export function runningServices(): Services | undefined {
  if (!existsSync(STATE_FILE)) return undefined
  const { pid, ...services }: Services & { pid: number } = JSON.parse(readFileSync(STATE_FILE, 'utf8'))
  try {
    process.kill(pid, 0)
    return services
  } catch {
    return undefined
  }
}
