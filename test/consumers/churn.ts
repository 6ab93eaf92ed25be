import { setTimeout } from 'node:timers/promises'
import { expect, onTestFinished } from 'vitest'
import { startCli } from '../support/child.js'
import { brokers } from '../support/services.js'
import { until } from '../support/until.js'
import { memberArgs, range, setUp } from './support.js'

/** While messages flow, one process is killed, one joins and one is stopped. Each key counts up from 0. */
export async function churn(keyConcurrency) {
  const { deimos, declare, write, topic, groupId } = await setUp({ real: true, partitions: 4 })
  declare({ consume() {} })
  const timing = { sessionTimeoutMs: 2000, heartbeatEveryMs: 100, commit: { everyMs: 200 } }
  const start = () =>
    startCli(...memberArgs(['consume'], { brokers, consumers: [{ topic, groupId, keyConcurrency, ...timing }] }))
  const lag = async () => (await deimos.status()).consumers.reduce((sum, row) => sum + row.lag, 0)
  const keys = range(24)
  let [rounds, isWriting] = [0, true]
  const writing = (async () => {
    for (; isWriting; await setTimeout(30)) {
      // A slow machine must not build a backlog that it cannot clear.
      if ((await lag()) > 1000) continue
      await write(keys.map((key) => ({ key: `${key}`, partition: key % 4, value: rounds })))
      rounds++
    }
  })()
  const stopWriting = () => {
    isWriting = false
    return writing
  }
  onTestFinished(stopWriting)
  const members = [start(), start()]
  await Promise.all(members.map((member) => member.printed('payload')))
  members.push(start())
  members[0].child.kill('SIGKILL')
  await members[2].printed('payload')
  members[1].child.kill('SIGTERM')
  expect((await members[1].exited).code).toBe(0)
  await stopWriting()
  await until(async () => (await lag()) === 0)
  members[2].child.kill('SIGTERM')
  const outputs = await Promise.all(members.map(({ exited }) => exited))
  const handled = outputs.flatMap(({ stdout }) => stdout.split('\n').filter(Boolean)).map((line) => JSON.parse(line))
  handled.sort((a, b) => a.at - b.at)
  for (const key of keys) {
    const firstTimes = new Set(handled.filter((each) => each.key === `${key}`).map(({ payload }) => payload))
    expect([...firstTimes]).toEqual(range(rounds))
  }
}
