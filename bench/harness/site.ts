import type { ChildProcess, SpawnOptions } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import type { Servers } from './servers.js'

const PATIENCE_MS = 120_000

/** Owns the processes, databases and topics of one run, and removes them however the run ends. */
export class Site {
  readonly servers: Servers
  /** How the paths of CPU profiles begin, if they are wanted. */
  readonly profile: string | undefined
  readonly #ending = new AbortController()
  readonly #cleanUps: (() => unknown)[] = []

  private constructor(servers: Servers, profile: string | undefined) {
    this.servers = servers
    this.profile = profile
  }

  static async use<T>(servers: Servers, profile: string | undefined, work: (site: Site) => Promise<T>): Promise<T> {
    const site = new Site(servers, profile)
    const { signal } = site.#ending
    const errors: unknown[] = []
    const failed = once(signal, 'abort').then(() => Promise.reject(signal.reason))
    const result = await Promise.race([work(site), failed]).catch((error) => void errors.push(error))
    site.#ending.abort()
    for (const cleanUp of site.#cleanUps.toReversed()) {
      await Promise.resolve()
        .then(cleanUp)
        .catch((error) => errors.push(error))
    }
    if (errors.length > 0) throw errors[0]
    return result as T
  }

  /** Clean-ups run last first. */
  defer(cleanUp: () => unknown): void {
    this.#cleanUps.push(cleanUp)
  }

  fail(error: unknown): void {
    this.#ending.abort(error)
  }

  /** For a database, topic, group or slot. */
  uniqueName(): string {
    return `bench_${randomBytes(6).toString('hex')}`
  }

  /** The run fails, with the end of the process's output, if it exits with anything but 0. */
  spawn(name: string, command: string, args: string[], options: SpawnOptions = {}): ChildProcess {
    this.#ending.signal.throwIfAborted()
    const child = this.servers.supervisor.spawn(command, args, options)
    let output = ''
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (chunk) => {
        output = (output + chunk).slice(-4000)
      })
    }
    const closed = once(child, 'close').then(
      ([code, signal]) => code === 0 || this.fail(new Error(`${name} ended with ${code ?? signal}:\n${output}`)),
      (error) => this.fail(error),
    )
    this.defer(async () => {
      child.kill('SIGKILL')
      await closed
      // Warnings, which may explain a figure or a stall.
      if (output) console.error(`${name} wrote:\n${output.trimEnd()}`)
    })
    return child
  }

  /** Asks seldom, as the harness shares the cores with what it measures. No figure is timed by it. */
  async until(what: string, isDone: () => boolean | Promise<boolean>, patienceMs = PATIENCE_MS): Promise<void> {
    const deadline = performance.now() + patienceMs
    while (!(await isDone())) {
      if (performance.now() > deadline) throw new Error(`Waited ${Math.round(patienceMs / 1000)} s for ${what}.`)
      await setTimeout(200, undefined, { signal: this.#ending.signal })
    }
  }
}
