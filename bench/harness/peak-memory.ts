import { existsSync, readFileSync } from 'node:fs'

/** A live process's peak RSS, on Linux. There, getrusage would count the parent's memory at the fork too. */
export function peakMb(pid: number | undefined): number | undefined {
  const file = `/proc/${pid}/status`
  if (!existsSync(file)) return undefined
  return (Number(/VmHWM:\s*(\d+) kB/.exec(readFileSync(file, 'utf8'))?.[1]) * 1024) / 1e6
}
