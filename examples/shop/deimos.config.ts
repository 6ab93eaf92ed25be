import { existsSync, readFileSync } from 'node:fs'
import { createShop, type ShopSettings, setUpShop } from './shop.js'

const SERVICES = new URL('../../.services.json', import.meta.url)

// The demo passes its settings to the relays that it starts. Without them, the shop runs on `npm run services`.
const given = process.env.SHOP_SETTINGS
const shop = createShop(given ? JSON.parse(given) : onLocalServices())
if (!given) await setUpShop(shop, 'shop')

export default shop.deimos

function onLocalServices(): ShopSettings {
  if (!existsSync(SERVICES)) throw new Error('The example shop needs the local services. Run `npm run services` first.')
  const { brokers, postgresUrl } = JSON.parse(readFileSync(SERVICES, 'utf8'))
  return { brokers, databaseUrl: postgresUrl, name: 'shop' }
}
