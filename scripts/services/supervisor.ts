import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** Owns child processes and scratch folders. None outlives `close`, nor this process, even under SIGKILL. */
export class Supervisor {
  readonly #reaper = spawn(process.execPath, [fileURLToPath(new URL('reaper.mjs', import.meta.url))], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  })
  readonly #closed = once(this.#reaper, 'exit')
  readonly #children = new Set<ChildProcess>()

  spawn(command: string, args: string[], options: SpawnOptions, signal: NodeJS.Signals = 'SIGKILL'): ChildProcess {
    const child = spawn(command, args, options)
    if (child.pid === undefined) return child
    this.#children.add(child)
    this.#tell({ id: child.pid, pid: child.pid, signal })
    child.once('exit', () => {
      this.#children.delete(child)
      this.#tell({ id: child.pid })
    })
    return child
  }

  folder(name: string): string {
    const folder = mkdtempSync(join(tmpdir(), `deimos-${name}-`))
    this.#tell({ id: folder, folder })
    return folder
  }

  async close(): Promise<void> {
    const exits = [...this.#children].map((child) => once(child, 'exit'))
    this.#reaper.stdin.end()
    await Promise.all([this.#closed, ...exits])
  }

  #tell(entry: object): void {
    if (this.#reaper.stdin.writable) this.#reaper.stdin.write(`${JSON.stringify(entry)}\n`)
  }
}
