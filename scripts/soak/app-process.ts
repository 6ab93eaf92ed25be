import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import type { Supervisor } from '../services/supervisor.js'
import type { Note, Orders, Role } from './app/protocol.js'
import type { Sample } from './checker/growth.js'

/** Well past the product's own `stopTimeoutMs`. */
const STOP_TIMEOUT_MS = 60_000
/** Enough to outlast a restart of PostgreSQL. */
const MAX_STARTS = 60

/** A process of the app. As under an orchestrator, one that fails to start is started again. */
export class AppProcess {
  readonly name: string
  readonly role: Role
  /** It is frozen like the rest but never killed, so that its memory and handles can be judged. */
  readonly survivor: boolean
  readonly samples: Sample[] = []
  readonly problems: string[] = []
  rolledBack = 0
  readonly #launch: () => ChildProcess
  #child: ChildProcess | undefined
  #ready = false

  constructor(supervisor: Supervisor, main: string, orders: Orders, index: number, logFolder: string) {
    this.name = `${orders.role}-${index}`
    this.role = orders.role
    this.survivor = index === 0
    let lives = 0
    this.#launch = () => {
      const own = JSON.stringify({ ...orders, seed: `${orders.seed}/${this.name}/${lives++}` })
      const args = [...(this.survivor ? ['--expose-gc'] : []), main, own]
      const log = openSync(`${logFolder}/${this.name}.log`, 'a')
      const child = supervisor.spawn(process.execPath, args, { detached: true, stdio: ['ignore', log, log, 'ipc'] })
      closeSync(log)
      return child
    }
  }

  /** Resolves once it works, or was ended. */
  start(attempt = 1): Promise<void> {
    const child = this.#launch()
    this.#child = child
    this.#ready = false
    return new Promise((resolve, reject) => {
      child.on('message', (note: Note) => {
        if (note.type === 'sample') this.samples.push(note.sample)
        if (note.type === 'rolledBack') this.rolledBack++
        if (note.type !== 'ready') return
        this.#ready = true
        resolve()
      })
      child.once('exit', (code, signal) => {
        if (this.#child !== child) return resolve()
        if (this.#ready) this.problems.push(`${this.name} exited by itself (${code ?? signal})`)
        if (attempt < MAX_STARTS) resolve(this.start(this.#ready ? 1 : attempt + 1))
        else reject(new Error(`${this.name} failed to start ${MAX_STARTS} times in a row. See its log.`))
      })
    })
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal)
  }

  /** Tells whether it exited with 0. */
  async end(signal: 'SIGTERM' | 'SIGKILL'): Promise<boolean> {
    const child = this.#child
    this.#child = undefined
    if (!child) return false
    const timer = setTimeout(() => {
      this.problems.push(`${this.name} still ran ${STOP_TIMEOUT_MS} ms after ${signal}`)
      child.kill('SIGKILL')
    }, STOP_TIMEOUT_MS)
    child.kill(signal)
    const [code] = await once(child, 'exit').finally(() => clearTimeout(timer))
    return code === 0
  }
}
