import { Deimos } from 'deimos-ts'
import { keyOf, textOf } from '../work/messages.js'
import type { AppInput } from './app.js'
import { loadsOn } from './load.js'

export function setUp({ url, topic, statement }: AppInput) {
  const deimos = new Deimos({
    database: url,
    schemas: { backend: 'plain' },
    producers: { backend: 'outbox' },
    logLevel: 'warn',
  })
  const producer = deimos.producer<string>({ topic, key: 'plain' })
  const write = (number: number) =>
    deimos.transaction(async (client) => {
      if (statement) await client.query(statement, [number])
      await producer.publish(textOf(number), { key: keyOf(number) })
    })
  return { ...loadsOn(write), stop: () => deimos.stop() }
}
