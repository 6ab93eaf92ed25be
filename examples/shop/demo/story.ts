import { setTimeout } from 'node:timers/promises'
import type { Supervisor } from '../../../scripts/services/supervisor.js'
import type { Shop, ShopSettings } from '../shop.js'
import { Audit } from './audit.js'
import { type RelayProcess, startRelay } from './relays.js'
import { decline, reprice, sell } from './sales.js'

const ORDERS = 60
const PATIENCE_MS = 60_000

/** Tells the story, and gives whether all its claims held. */
export async function tellStory(shop: Shop, settings: ShopSettings, supervisor: Supervisor): Promise<boolean> {
  const { deimos } = shop
  const audit = new Audit(shop, `${settings.name}.audit`)
  const sellMany = async (count: number): Promise<void> => {
    for (let number = 0; number < count; number++) await sell(shop, number)
    await reprice(shop)
  }
  await deimos.start(['consumers', 'db-poller'])
  const first = await relayFor(shop, settings, supervisor)

  await sellMany(ORDERS / 4)
  const declinedId = await decline(shop)
  console.log(`Order ${declinedId} and its receipt were written, and then rolled back.`)
  await eventually(async () => audit.statuses.size > 0)
  await sellMany(ORDERS / 4)
  await first?.end('SIGKILL')
  if (first) console.log(`Halfway: killed relay ${first.pid} with SIGKILL.`)

  await sellMany(ORDERS / 2)
  const waiting = (await deimos.status()).outbox.reduce((sum, { pending }) => sum + pending, 0)
  console.log(`The shop sold on: ${ORDERS} orders are committed, and ${waiting} messages wait in the outbox.`)
  await relayFor(shop, settings, supervisor)

  const allHold = await eventually(async () => (await audit.check(declinedId)).every(([, holds]) => holds))
  console.log('\nThe consumer received:')
  for (const id of [1, declinedId - 1, declinedId, declinedId + 1, ORDERS + 1]) {
    console.log(`  order ${String(id).padStart(2)}  ${audit.statuses.get(id)?.join(' > ') ?? 'nothing'}`)
  }
  console.log(`  and ${audit.statuses.size - 4} more orders\n`)
  const claims = await audit.check(declinedId)
  for (const [claim, holds] of claims) console.log(`  ${holds ? 'ok    ' : 'FAILED'} ${claim}`)
  return allHold && claims.every(([, holds]) => holds)
}

/** An in-memory broker can be reached only from this process. */
async function relayFor(shop: Shop, settings: ShopSettings, supervisor: Supervisor): Promise<RelayProcess | undefined> {
  if (!settings.brokers) return shop.deimos.start(['db-producer']).then(() => undefined)
  const relay = startRelay(supervisor, settings)
  console.log(`Started a relay, process ${relay.pid}.`)
  return relay
}

async function eventually(check: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await setTimeout(100)) {
    if (await check()) return true
  }
  return false
}
