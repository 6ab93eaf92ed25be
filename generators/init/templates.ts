import type { Part } from '../parts/part.js'
import { appName } from '../parts/templates.js'
import type { Project } from '../project.js'
import { quote, source } from '../source-text.js'

export const EXAMPLE_SCHEMA = {
  type: 'record',
  name: 'Order',
  namespace: 'example',
  doc: 'An example, to replace with your own schemas.',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'customer', type: 'string' },
    {
      name: 'total',
      type: { type: 'bytes', logicalType: 'decimal', precision: 12, scale: 2 },
      doc: 'Exact, so a consumer gets it as text.',
    },
    { name: 'note', type: ['null', 'string'], default: null },
  ],
}

export const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2023",
    "module": "NodeNext",
    "types": ["node"],
    "strict": true,
    "experimentalDecorators": true,
    "skipLibCheck": true,
    "noEmit": true
  }
}
`

export function instanceSource(project: Project, path: string, parts: Part[]): string {
  return source(
    "import { Deimos } from 'deimos-ts'",
    parts.map((part) => part.importLine(path)),
    '',
    'const deimos = new Deimos({',
    `  kafka: { brokers: (process.env['KAFKA_BROKERS'] ?? 'localhost:9092').split(','), clientId: ${quote(appName(project))} },`,
    "  // With a schema registry: backend: 'avro-registry', registryUrl: 'http://localhost:8081'",
    "  schemas: { backend: 'avro-local', path: 'schemas' },",
    '  // To publish in your transactions, through the outbox, turn on these lines and run `npx deimos migrate`.',
    "  // database: process.env['DATABASE_URL'],",
    "  // producers: { backend: 'outbox' },",
    '})',
    '',
    parts.map((part) => part.callLine(path)),
    '',
    'export default deimos',
  )
}

export function testSource(runner: 'node:test' | 'vitest', instance: string): string {
  const after = runner === 'vitest' ? 'afterAll' : 'after'
  return `import { equal, rejects } from 'node:assert/strict'
import { ${after}, beforeEach, test } from '${runner}'
import { testKit } from 'deimos-ts/testing'
import deimos, { orders } from ${quote(instance)}

// From here on, messages stay in memory. They still go through the real schemas.
const kit = testKit(deimos)
beforeEach(() => kit.reset())
${after}(() => deimos.stop())

test('publishes an order under its id', async () => {
  await orders.publish({ id: 1, customer: 'c-7', total: '19.9' })
  kit.assertSent(orders, { id: 1, customer: 'c-7', total: '19.90', note: null }, { key: 1 })
})

test('refuses a total that would lose a digit', async () => {
  await rejects(orders.publish({ id: 2, customer: 'c-7', total: '19.999' }), { code: 'PAYLOAD_INVALID' })
  kit.assertSentNothing(orders)
})

test('consumes what was published', async () => {
  await orders.publish({ id: 3, customer: 'c-7', total: '5.00' })
  equal(await kit.deliver(), 1)
})
`
}
