import { Deimos, type DeimosConfig } from 'deimos-ts'

export function setUp(config: DeimosConfig) {
  const deimos = new Deimos({ logLevel: 'warn', ...config })
  return {
    migrate: () => deimos.migrate(),
    start: () => deimos.start(['db-producer']),
    stop: () => deimos.stop(),
  }
}
