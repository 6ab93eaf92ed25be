import { Deimos } from 'deimos-ts'
import { keyOf, textOf } from '../work/messages.js'
import { loadsOn } from './load.js'

export function setUp({ brokers, topic }: { brokers: string[]; topic: string }) {
  const deimos = new Deimos({ kafka: { brokers }, schemas: { backend: 'plain' }, logLevel: 'warn' })
  const producer = deimos.producer<string>({ topic, key: 'plain' })
  const write = (number: number) => producer.publish(textOf(number), { key: keyOf(number) })
  return { ...loadsOn(write), stop: () => deimos.stop() }
}
