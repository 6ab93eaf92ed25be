import { internalsOf } from '../../../src/internals.js'
import type { Shop } from '../shop.js'

const UNLUCKY_ORDER = 3

/** Gives the dashboard a parked row and a dead letter to show. */
export async function arrangeTrouble({ deimos, topics }: Shop, name: string): Promise<void> {
  deimos.consumer<{ orderId: number }>({
    name: 'mailer',
    topic: topics.receipts,
    groupId: `${name}.mailer`,
    schema: 'shop.Receipt',
    key: { field: 'orderId' },
    retry: { minMs: 100, maxMs: 200, attempts: 3 },
    deadLetter: `${topics.receipts}.dead`,
    consume(receipt, { replayed }) {
      if (receipt?.orderId === UNLUCKY_ORDER && !replayed) throw new Error('The mail server said: 452 mailbox is full')
    },
  })

  // Stands in for whoever runs the brokers, and set a limit that the shop does not know of.
  const topic = `${name}.invoices`
  const config = { 'max.message.bytes': '4096' }
  await internalsOf(deimos).runtime.kafka.admin.createTopic({ topic, partitions: 1, config })
  const invoices = deimos.producer({ topic, schemaBackend: 'json', key: { field: 'customer' } })
  const invoice = (lines: number): object => ({
    customer: 'wholesale-7',
    lines: Array.from({ length: lines }, (_, line) => ({ line: line + 1, product: 'teapot', total: '19.90' })),
  })
  await invoices.publishList([invoice(2), invoice(200), invoice(1)])
}
