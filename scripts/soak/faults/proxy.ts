import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'

/** Forwards local ports to local ports, and can break what passes through. */
export class FaultyProxy {
  readonly #closers: (() => void)[] = []
  readonly #sockets = new Set<Socket>()
  /** The sockets that face the servers. */
  readonly #upstream = new WeakSet<Socket>()
  #holding: 'all' | 'replies' | undefined

  async forward(from: number, to: number): Promise<void> {
    const server = createServer({ noDelay: true }, (client) => {
      const upstream = connect({ host: '127.0.0.1', port: to, noDelay: true })
      this.#upstream.add(upstream)
      this.#pass(client, upstream)
      this.#pass(upstream, client)
    })
    this.#closers.push(() => server.close())
    await once(server.listen(from, '127.0.0.1'), 'listening')
  }

  /** With `replies`, the servers do the work and their clients never hear of it. */
  hold(what: 'all' | 'replies'): void {
    this.#holding = what
    for (const socket of this.#sockets) if (this.#holds(socket)) socket.pause()
  }

  /** Passes on what was held, even for a client that has since given up. */
  release(): void {
    this.#holding = undefined
    for (const socket of this.#sockets) socket.resume()
  }

  /** Breaks the open connections, and loses what was held. */
  cut(): void {
    this.#holding = undefined
    for (const socket of this.#sockets) socket.destroy()
  }

  close(): void {
    for (const close of this.#closers) close()
    this.cut()
  }

  #holds(socket: Socket): boolean {
    return this.#holding === 'all' || (this.#holding === 'replies' && this.#upstream.has(socket))
  }

  #pass(from: Socket, to: Socket): void {
    this.#sockets.add(from)
    from.on('data', (chunk) => to.writable && to.write(chunk))
    from.on('error', () => {})
    from.on('close', () => {
      this.#sockets.delete(from)
      to.destroySoon()
    })
    if (this.#holds(from)) from.pause()
  }
}
