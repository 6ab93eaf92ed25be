import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../scripts/services/server-process.js'
import { FaultyProxy } from '../../scripts/soak/faults/proxy.js'
import { stepsOf } from '../../scripts/soak/faults/schedule.js'

const faults = ['cut', 'freeze', 'kill'].map((name) => ({ name, targets: 3, maxMs: 1000 }))

function plan(seed) {
  const steps = stepsOf(faults, seed)
  return Array.from({ length: 12 }, () => steps.next().value)
}

test('the seed decides the schedule, and each round has every fault', () => {
  expect(plan('1')).toEqual(plan('1'))
  expect(plan('1')).not.toEqual(plan('2'))
  for (const round of [0, 1, 2, 3]) {
    const names = plan('1').flatMap((step) => (step.round === round ? step.fault.name : []))
    expect(names.sort()).toEqual(['cut', 'freeze', 'kill'])
  }
})

/** Resolves once the server has answered a request whose reply the proxy holds. */
async function heldReply() {
  const server = createServer((socket) =>
    socket.on('error', () => {}).on('data', () => socket.write('reply', answered)),
  )
  const answered = () => server.emit('answered')
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const [proxy, port] = [new FaultyProxy(), await freePort()]
  onTestFinished(() => {
    proxy.close()
    server.close()
  })
  await proxy.forward(port, server.address().port)
  proxy.hold('replies')
  const client = connect(port, '127.0.0.1').on('error', () => {})
  const heard = []
  client.on('data', (chunk) => heard.push(String(chunk))).write('request')
  await once(server, 'answered')
  return { proxy, client, heard }
}

test('a cut loses the reply to a request that the server carried out', async () => {
  const { proxy, client, heard } = await heldReply()
  proxy.cut()
  await new Promise((resolve) => client.on('close', resolve))
  expect(heard).toEqual([])
})

test('a release passes on what was held', async () => {
  const { proxy, client, heard } = await heldReply()
  proxy.release()
  await once(client, 'data')
  expect(heard).toEqual(['reply'])
})
