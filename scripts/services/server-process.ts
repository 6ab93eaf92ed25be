import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'

/** A local server that can be killed and started again with its data and port. */
export class ServerProcess {
  readonly #name: string
  readonly #launch: () => ChildProcess
  readonly #ready: RegExp
  #child: ChildProcess | undefined

  constructor(name: string, launch: () => ChildProcess, ready: RegExp) {
    this.#name = name
    this.#launch = launch
    this.#ready = ready
  }

  /** Resolves when the server's output says that it is ready. */
  start(): Promise<void> {
    const child = this.#launch()
    this.#child = child
    let output = ''
    return new Promise((resolve, reject) => {
      const read = (chunk: Buffer): void => {
        output = (output + chunk.toString()).slice(-100_000)
        if (!this.#ready.test(output)) return
        for (const stream of [child.stdout, child.stderr]) stream?.off('data', read).resume()
        resolve()
      }
      for (const stream of [child.stdout, child.stderr]) stream?.on('data', read)
      child.once('error', reject)
      child.once('close', () => reject(new Error(`${this.#name} exited before it was ready:\n${output.slice(-3000)}`)))
    })
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal)
  }

  async kill(signal: NodeJS.Signals): Promise<void> {
    const child = this.#child
    if (!child || child.exitCode !== null || child.signalCode !== null) return
    child.kill(signal)
    await once(child, 'exit')
  }
}

/** A port below the range of outgoing connections, so that it stays free while its server restarts. */
export async function freePort(): Promise<number> {
  for (let attempt = 1; ; attempt++) {
    const server = createServer().listen(15_000 + Math.floor(Math.random() * 17_000), '127.0.0.1')
    try {
      await once(server, 'listening')
    } catch (error) {
      if (attempt === 50) throw error
      continue
    }
    const { port } = server.address() as AddressInfo
    await once(server.close(), 'close')
    return port
  }
}
