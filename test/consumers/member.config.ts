// A consumer in a process of its own. It prints each message once it is handled.
import { writeSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { Deimos } from 'deimos-ts'

const { brokers, consumers } = JSON.parse(process.env.MEMBER)
const deimos = new Deimos({ kafka: { brokers }, schemas: { backend: 'json' }, logLevel: 'silent' })
for (const options of consumers) {
  deimos.consumer({
    ...options,
    isFatal: (error) => error.message === 'fatal',
    async consume(payload, { consumer, key }) {
      if (typeof payload === 'string') throw new Error(payload)
      await setTimeout(2)
      writeSync(1, `${JSON.stringify({ consumer, key, payload, at: Number(process.hrtime.bigint() / 1000n) })}\n`)
    },
  })
}
export default deimos
