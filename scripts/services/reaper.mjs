// Kills the processes and removes the folders that its parent lists on stdin, once that pipe closes.
// A pipe closes however the parent dies, which no exit handler can promise.
import { rmSync } from 'node:fs'
import { createInterface } from 'node:readline'

const entries = new Map()
for await (const line of createInterface({ input: process.stdin })) {
  const { id, ...entry } = JSON.parse(line)
  entries.set(id, entry)
}
for (const { pid, signal } of entries.values()) {
  for (const each of pid ? [signal, 'SIGCONT'] : []) {
    try {
      process.kill(pid, each)
    } catch {
      // It has exited already.
    }
  }
}
for (const { folder } of entries.values()) {
  if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 20 })
}
