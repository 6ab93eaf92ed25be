import { once } from 'node:events'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'

function frame(type, body) {
  const head = Buffer.from(`${type}....`)
  head.writeInt32BE(body.length + 4, 1)
  return Buffer.concat([head, Buffer.from(body)])
}

/** What a server sends when it shuts down just as a login ends. */
const WELCOME_AND_GOODBYE = Buffer.concat([
  frame('R', '\0\0\0\0'),
  frame('Z', 'I'),
  frame('E', 'SFATAL\0C57P01\0Mterminating connection due to administrator command\0\0'),
])

async function useAsTypeormDoes(database) {
  const client = await (await database.pool()).connect()
  client.release(true)
  await database.query('SELECT 1')
}

test.each([
  ['a transaction', (deimos) => deimos.transaction(() => {})],
  ['a library that listens late', (deimos) => useAsTypeormDoes(internalsOf(deimos).runtime.database)],
  ['a statement of our own', (deimos) => deimos.parkedRows.list()],
])('a connection that is ended in the packet that opens it fails %s, and not the process', async (_, use) => {
  const server = createServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket.end(WELCOME_AND_GOODBYE)),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const uncaught = []
  const note = (error) => uncaught.push(error)
  process.on('uncaughtException', note)
  onTestFinished(() => {
    process.off('uncaughtException', note)
    server.close()
  })
  const deimos = deimosForTest({ database: `postgres://app@127.0.0.1:${server.address().port}/shop` })

  await expect(use(deimos)).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' })
  expect(uncaught).toEqual([])
})
