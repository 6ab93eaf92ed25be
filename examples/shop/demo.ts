import { randomBytes } from 'node:crypto'
import { Command } from 'commander'
import { startKafka } from '../../scripts/services/kafka.js'
import { MissingToolError } from '../../scripts/services/maven.js'
import { startPostgres } from '../../scripts/services/postgres.js'
import { Supervisor } from '../../scripts/services/supervisor.js'
import { keepShopOpen } from './demo/open-shop.js'
import { tellStory } from './demo/story.js'
import { createShop, type Shop, type ShopSettings, setUpShop } from './shop.js'

const options = new Command('npm run demo --')
  .option('--brokers <host:port,…>', 'your own Kafka, in place of a local one')
  .option('--database <url>', 'your own PostgreSQL; the demo works in a schema of its own, and drops it')
  .option('--dashboard', 'keep the shop selling, with its dashboard on, until Ctrl-C')
  .option('--port <port>', "the dashboard's port; by default a free one", Number, 0)
  .parse()
  .opts<{ brokers?: string; database?: string; dashboard?: true; port: number }>()

const services = new Supervisor()
try {
  console.log('Starting the services. The first run downloads Kafka.')
  const [brokers, databaseUrl] = await Promise.all([
    options.brokers?.split(',') ?? localBrokers(),
    options.database ?? startPostgres(services).then(({ url }) => url),
  ])
  const settings = { brokers, databaseUrl, name: `demo_${randomBytes(3).toString('hex')}` }
  if (options.dashboard) await showDashboard({ ...settings, logLevel: 'silent' })
  else await showStory({ ...settings, logLevel: 'warn' })
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
} finally {
  await services.close()
}

async function localBrokers(): Promise<string[] | undefined> {
  try {
    return (await startKafka(services)).brokers
  } catch (error) {
    if (!(error instanceof MissingToolError)) throw error
    console.log(`${error.message}\nSo this run is one process on the in-memory broker, and kills no relay.`)
    return undefined
  }
}

async function showStory(settings: ShopSettings): Promise<void> {
  const holds = await withShop(settings, (shop, relays) => tellStory(shop, settings, relays))
  console.log(holds ? '\nThe demo passed.' : '\nThe demo FAILED.')
  process.exitCode = holds ? 0 : 1
}

async function showDashboard(settings: ShopSettings): Promise<void> {
  const closing = new AbortController()
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => closing.abort())
  await withShop(settings, (shop) => keepShopOpen(shop, settings.name, options.port, closing.signal))
  console.log('\nThe shop has closed.')
}

async function withShop<T>(settings: ShopSettings, work: (shop: Shop, relays: Supervisor) => Promise<T>): Promise<T> {
  const shop = createShop(settings)
  const relays = new Supervisor()
  try {
    await setUpShop(shop, settings.name)
    return await work(shop, relays)
  } finally {
    await relays.close()
    const wasReached = shop.dataSource.isInitialized
    await shop.deimos.stop()
    if (wasReached) await shop.deimos.transaction((tx) => tx.query(`DROP SCHEMA IF EXISTS ${settings.name} CASCADE`))
    await shop.deimos.stop()
    if (options.brokers) console.log(`Its topics, ${settings.name}.*, stay on your broker.`)
  }
}
