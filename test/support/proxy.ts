// Loopback TCP proxies that place a fault at a chosen request.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'
import { brokers } from './services.js'

const KAFKA_APIS = {
  0: 'Produce',
  1: 'Fetch',
  2: 'ListOffsets',
  3: 'Metadata',
  8: 'OffsetCommit',
  9: 'OffsetFetch',
  10: 'FindCoordinator',
  11: 'JoinGroup',
  12: 'Heartbeat',
  13: 'LeaveGroup',
  14: 'SyncGroup',
  18: 'ApiVersions',
  22: 'InitProducerId',
  24: 'AddPartitionsToTxn',
  25: 'AddOffsetsToTxn',
  26: 'EndTxn',
  28: 'TxnOffsetCommit',
  36: 'SaslAuthenticate',
}

/** In front of `host:port` or a URL, until the test ends. Use `proxy.address`, or `proxy.url`, in its place. */
export async function proxyForTest(target) {
  const url = new URL(target.includes('://') ? target : `tcp://${target}`)
  const proxy = new TcpProxy()
  onTestFinished(() => proxy.close())
  url.host = await proxy.listen(url.host)
  return Object.assign(proxy, { address: url.host, url: url.href })
}

/** In front of plaintext Kafka brokers, until the test ends. Clients of `proxy.brokers` never learn the real ones. */
export async function kafkaProxyForTest(targets = brokers) {
  const proxy = new KafkaProxy()
  onTestFinished(() => proxy.close())
  for (const target of targets) proxy.brokers.push(await proxy.listen(target))
  return proxy
}

/**
 * A `match` picks the next request that holds a text (for Kafka: that has a name, such as 'Produce'), or for which a
 * function of `{ name, bytes }` is true. What is held has `bytes`, `release(otherBytes?)`, and `drop()`, which cuts
 * its connection. What follows it on that connection waits behind it. A held request also has `answered`, a promise.
 */
export class TcpProxy {
  /** How many connections were made to it, those turned away included. */
  accepted = 0
  #servers = []
  #sockets = new Set()
  #open = new Set()
  #traps = []
  #down = false
  #frozen

  get connections() {
    return this.#open.size
  }

  /** Resolves once the server has answered the request, and the client has not heard. */
  holdReply(match) {
    return new Promise((caught) => this.#traps.push({ match, caught, onReply: true }))
  }

  /** Resolves before the server sees the request. It can still be released after its client has gone. */
  holdRequest(match) {
    return new Promise((caught) => this.#traps.push({ match, caught, onReply: false }))
  }

  /** The server does the work, and the client sees only a broken connection. */
  async dropReply(match) {
    const held = await this.holdReply(match)
    held.drop()
  }

  /** Breaks the open connections. New ones work. */
  cut() {
    for (const socket of this.#sockets) socket.destroy()
  }

  /** Breaks the open connections, and each new one until `up`. */
  down() {
    this.#down = true
    this.cut()
  }

  /** Keeps connections open, and passes nothing on until `up`. */
  freeze() {
    this.#frozen ??= gate()
  }

  up() {
    this.#down = false
    this.#frozen?.open()
    this.#frozen = undefined
  }

  async close() {
    this.down()
    await Promise.all(this.#servers.map((server) => new Promise((resolve) => server.close(resolve))))
  }

  /** Gives the address that stands for `target`. */
  async listen(target) {
    const { hostname, port } = new URL(`tcp://${target}`)
    const server = createServer({ noDelay: true }, (client) => {
      this.accepted++
      if (this.#down) client.destroy()
      else this.#join(client, connect({ host: hostname, port: Number(port), noDelay: true }))
    })
    this.#servers.push(server)
    await once(server.listen(0, '127.0.0.1'), 'listening')
    return `127.0.0.1:${server.address().port}`
  }

  /** Gives a function that cuts one direction's chunks into messages. */
  splitter() {
    return (chunk) => [chunk]
  }

  /** A request's `name`, if it has one, and the `id` that its reply has too. */
  noteRequest(bytes) {
    return { bytes }
  }

  noteReply(bytes) {
    return { bytes }
  }

  #join(client, server) {
    const drop = () => {
      client.destroy()
      server.destroy()
    }
    const awaited = new Map()
    const answers = new Map()
    this.#open.add(client)
    client.on('close', () => this.#open.delete(client))
    this.#forward(client, server, (bytes) => {
      const request = this.noteRequest(bytes)
      const at = this.#traps.findIndex(({ match }) => matches(match, request))
      const [trap] = at < 0 ? [] : this.#traps.splice(at, 1)
      if (trap?.onReply) awaited.set(request.id, trap)
      if (!trap || trap.onReply) return bytes
      const answered = new Promise((resolve) => answers.set(request.id, resolve))
      return hold(trap, { bytes, drop, answered })
    })
    this.#forward(server, client, (original) => {
      const { id, bytes } = this.noteReply(original)
      answers.get(id)?.()
      const trap = awaited.get(id)
      return awaited.delete(id) ? hold(trap, { bytes, drop }) : bytes
    })
  }

  #forward(from, to, inspect) {
    const split = this.splitter()
    let turn = Promise.resolve()
    this.#sockets.add(from)
    from.on('error', () => {})
    from.on('data', (chunk) => {
      for (const message of split(chunk)) {
        turn = turn.then(async () => {
          await this.#frozen?.opened
          const bytes = await inspect(message)
          if (to.writable) to.write(bytes)
        })
      }
    })
    from.on('close', () => {
      this.#sockets.delete(from)
      void turn.then(() => to.end())
    })
  }
}

export class KafkaProxy extends TcpProxy {
  brokers = []
  /** The name of each request so far. */
  requests = []
  #swaps = []

  async listen(target) {
    const address = await super.listen(target)
    this.#swaps.push([onWire(target), onWire(address)])
    return address
  }

  splitter() {
    let rest = Buffer.alloc(0)
    return function* (chunk) {
      rest = Buffer.concat([rest, chunk])
      while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE(0)) {
        const frame = rest.subarray(0, 4 + rest.readUInt32BE(0))
        rest = rest.subarray(frame.length)
        yield frame
      }
    }
  }

  noteRequest(bytes) {
    const key = bytes.readInt16BE(4)
    const name = KAFKA_APIS[key] ?? `Api${key}`
    this.requests.push(name)
    return { name, id: bytes.readInt32BE(8), bytes }
  }

  /** Every version of every reply gives an address as its host and then its port. */
  noteReply(bytes) {
    for (const [real, own] of this.#swaps) {
      for (let at = bytes.indexOf(real); at >= 0; at = bytes.indexOf(real, at + 1)) own.copy(bytes, at)
    }
    return { id: bytes.readInt32BE(4), bytes }
  }
}

function onWire(address) {
  const [host, port] = address.split(':')
  const bytes = Buffer.from(`${host}....`)
  bytes.writeInt32BE(Number(port), host.length)
  return bytes
}

function matches(match, request) {
  if (typeof match === 'function') return match(request)
  return request.name ? request.name === match : request.bytes.includes(match)
}

function hold({ caught }, held) {
  return new Promise((resolve) => caught({ ...held, release: (other = held.bytes) => resolve(other) }))
}

function gate() {
  let open = () => {}
  const opened = new Promise((resolve) => {
    open = resolve
  })
  return { open, opened }
}
