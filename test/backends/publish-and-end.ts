// Publishes to a buffer that would wait an hour, and then ends in the way that its argument names.
import { Deimos } from 'deimos-ts'

const [brokers, topic, ending] = process.argv.slice(2)
const deimos = new Deimos({
  kafka: { brokers: brokers.split(','), deliveryTimeoutMs: ending === 'outage' ? 200 : 30_000 },
  schemas: { backend: 'json' },
  producers: { backend: 'kafka-async', buffer: { deliverEveryMs: 3_600_000 } },
})
await deimos.producer({ topic }).publishList([1, 2, 3])
if (ending === 'exit') process.exit(0)
