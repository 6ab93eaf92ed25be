// Commits one order and rolls one back. Its arguments: `import` or `require`, an id and a label.
const [how, id, via] = process.argv.slice(2)
const { config, topic } = JSON.parse(process.env.SHOP)

async function main() {
  const { Deimos } = how === 'import' ? await import('deimos-ts') : require('deimos-ts')
  const deimos = new Deimos(config)
  const orders = deimos.producer({ topic, schema: 'shop.Order', key: { field: 'id' } })
  const regret = new Error('rolled back')
  await deimos
    .transaction(async () => {
      await orders.publish({ id: -1, via })
      throw regret
    })
    .catch((error) => error === regret || Promise.reject(error))
  await deimos.transaction(() => orders.publish({ id: Number(id), via }))
  await deimos.stop()
}

main()
