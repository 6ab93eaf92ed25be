import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { runningServices, STATE_FILE, startServices } from './services.js'
import { Supervisor } from './supervisor.js'

if (runningServices()) {
  console.error(`The services are up already; their addresses are in ${STATE_FILE}.`)
  process.exit(1)
}
const supervisor = new Supervisor()
try {
  const services = await startServices(supervisor)
  writeFileSync(STATE_FILE, JSON.stringify({ pid: process.pid, ...services }))
  console.log(`Kafka:      ${services.brokers.join(',')}\nPostgreSQL: ${services.postgresUrl}`)
  console.log('The tests use these until you press Ctrl-C.')
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
} finally {
  rmSync(STATE_FILE, { force: true })
  await supervisor.close()
}
