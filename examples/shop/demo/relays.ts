import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import type { Supervisor } from '../../../scripts/services/supervisor.js'
import type { ShopSettings } from '../shop.js'

const file = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export interface RelayProcess {
  pid: number | undefined
  end(signal: NodeJS.Signals): Promise<void>
}

/** Runs the built `deimos db-producer`, as `npm run deimos:db-producer` does. */
export function startRelay(supervisor: Supervisor, settings: ShopSettings): RelayProcess {
  const args = [file('../../../dist/tasks/main.js'), 'db-producer', '-c', file('../deimos.config.ts')]
  const child = supervisor.spawn(process.execPath, args, {
    env: { ...process.env, SHOP_SETTINGS: JSON.stringify(settings) },
    stdio: ['ignore', 'inherit', 'inherit'],
  })
  const exited = once(child, 'exit')
  return {
    pid: child.pid,
    async end(signal) {
      child.kill(signal)
      await exited
    },
  }
}
