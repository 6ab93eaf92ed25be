import { crc32 } from '@node-rs/crc32'
import { expect, test } from 'vitest'
import { runCli, startCli } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { brokers, unique } from '../support/services.js'
import { folderWith, KAFKA, listener } from './support.js'

test('deimos start -c phobos.yml -b boot.js consumes, publishes where ruby-kafka would, and stops', async () => {
  const [inbound, outbound] = [unique('in'), unique('out')]
  const other = deimosForTest({
    topics: { [inbound]: {}, [outbound]: { partitions: 7 } },
    schemas: { backend: 'plain' },
  })
  await other.syncTopics()
  await other.producer({ topic: inbound, key: 'plain' }).publish('hello', { key: 'key-1' })
  const cwd = folderWith({
    'package.json': '{ "type": "module" }',
    'phobos.yml': `
logger: { level: error, file: app.log }
kafka: { seed_brokers: "<%= ENV.fetch('BROKERS') %>" }
listeners:
  - { handler: "Shop::Shouter", topic: ${inbound}, group_id: ${unique('g')} }`,
    'boot.js': `
let out
export const setup = (deimos) => { out = deimos.producer({ topic: '${outbound}', key: 'plain' }) }
export class Shouter {
  async consume(payload, { key }) {
    await out.publish(payload.toUpperCase(), { key })
    console.log('handled')
  }
}`,
  })
  const run = startCli(['start', '-c', 'phobos.yml', '-b', 'boot.js'], { cwd, env: { BROKERS: brokers.join() } })
  await run.printed('handled')
  run.child.kill('SIGTERM')
  expect(await run.exited).toMatchObject({ code: 0, stderr: expect.stringContaining('Not honoured: logger.file') })
  expect(await other.tail(outbound)).toMatchObject([{ payload: 'HELLO', key: 'key-1', partition: crc32('key-1') % 7 }])
})

test('a CommonJS phobos_boot is found unasked, and its config is merged; a Ruby one is refused', async () => {
  const cwd = folderWith({
    'phobos.yml.erb': KAFKA + listener(),
    'phobos_boot.cjs': "Object.assign(exports, { Handler() {}, config: { kafka: { clientId: 'booted' } } })",
    'phobos_boot.rb': '',
  })
  const run = (...more) => runCli(['config', '-c', 'phobos.yml.erb', ...more], { cwd })
  const [found, ruby] = await Promise.all([run(), run('-b', 'phobos_boot.rb')])
  expect(JSON.parse(found.stdout).kafka).toMatchObject({ clientId: 'booted', brokers: ['broker.invalid:9092'] })
  expect(ruby).toMatchObject({ code: 1, stderr: expect.stringContaining('phobos_boot.rb is Ruby') })
})
