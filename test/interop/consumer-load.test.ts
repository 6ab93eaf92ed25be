import { setTimeout } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, test } from 'vitest'
import { churn } from '../consumers/churn.js'
import { gate, range, setUp } from '../consumers/support.js'
import { unique } from '../support/services.js'
import { withAdmin } from '../support/topics.js'

const TOTAL = 1_000_000
const MIB = 2 ** 20

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

function liveBytes() {
  // Buffers that one collection finds dead are freed by the next.
  collect()
  collect()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

test(
  'members join, leave and are killed under load, with nothing lost and partitions in order',
  () => churn(1),
  180_000,
)

test('memory stays flat while a slow handler faces a million messages', async ({ annotate }) => {
  const { deimos, declare, write, topic } = await setUp({ real: true, partitions: 2 })
  onTestFinished(() => withAdmin((admin) => admin.deleteTopics({ topics: [topic] })))
  const value = Buffer.from(JSON.stringify('x'.repeat(200)))
  for (const _ of range(TOTAL / 10_000)) {
    await write(range(10_000).map((index) => ({ key: `${index}`, partition: index % 2, value })))
  }
  for (const name of ['batches', 'keys']) {
    const [samples, done] = [[], gate()]
    const before = liveBytes()
    let handled = 0
    // The first calls stall long enough for an unbounded reader to fetch the whole topic.
    const stall = setTimeout(8000)
    const handle = async (count) => {
      await stall
      await setTimeout(1)
      const isDue = handled === 0 || Math.floor(handled / 100_000) !== Math.floor((handled + count) / 100_000)
      handled += count
      if (isDue) samples.push((liveBytes() - before) / MIB)
      if (handled === TOTAL) done.open()
    }
    const handler =
      name === 'keys'
        ? { keyConcurrency: 100, consume: () => handle(1) }
        : { consumeBatch: (all) => handle(all.length) }
    declare({ name, groupId: unique(), commit: {}, ...handler })
    await deimos.start(['consumers'], { only: [name] })
    await done.opened
    await deimos.stop()
    await annotate(`${name}: MiB above the start, every 100,000 messages: ${samples.map(Math.round).join(' ')}`)
    expect(samples).toHaveLength(11)
    expect(Math.max(...samples)).toBeLessThan(40)
  }
}, 600_000)
