import { Deimos } from 'deimos-ts'

const { backend, topic, ...config } = JSON.parse(process.env.TEST_CONFIG)
const deimos = new Deimos({ ...config, schemas: { backend: 'json' }, producers: { backend } })
const payload = ({ n }) => n
deimos.poller({ table: 'counters', topic, key: 'plain', mode: 'changes', payload, leaseMs: 2000, runEveryMs: 1 })
export default deimos
