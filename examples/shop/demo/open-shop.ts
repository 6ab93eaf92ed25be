import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { dashboardHandler } from 'deimos-ts'
import type { Shop } from '../shop.js'
import { reprice, sell } from './sales.js'
import { arrangeTrouble } from './trouble.js'

const WAVE_MS = 90_000

/** Keeps the shop selling, with its dashboard on, until the signal. */
export async function keepShopOpen(shop: Shop, name: string, port: number, closing: AbortSignal): Promise<void> {
  await arrangeTrouble(shop, name)
  await shop.deimos.start()
  const server = createServer(dashboardHandler(shop.deimos))
  await once(server.listen(port, '127.0.0.1'), 'listening')
  console.log(`\nThe dashboard is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`)
  console.log('  An invoice is too large for its topic, so it is parked. Discard it to free the one behind it.')
  console.log('  The mailer gave up on one receipt. Replay it, and it goes through.')
  console.log('The shop sells until you press Ctrl-C.')
  try {
    for (let number = 0; !closing.aborted; number++) {
      await sell(shop, number)
      if (number % 20 === 0) await reprice(shop)
      // Customers come in waves.
      await setTimeout(200 + 150 * Math.sin((2 * Math.PI * Date.now()) / WAVE_MS))
    }
  } finally {
    server.close().closeAllConnections()
  }
}
