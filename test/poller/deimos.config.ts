import { Deimos } from 'deimos-ts'

const deimos = new Deimos({
  database: process.env.TEST_DATABASE,
  schemas: { backend: 'json' },
  producers: { backend: 'outbox' },
})
deimos.poller({
  table: 'items',
  topic: 'items',
  key: 'plain',
  mode: 'changes',
  retries: 0,
  payload: ({ name }) => name.trim(),
})
export default deimos
