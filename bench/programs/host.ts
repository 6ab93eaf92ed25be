// The main module of every child process. It loads one program, and calls its methods for the parent.
// Nothing catches an error: it ends the process, which fails the run.
import { peakMb } from '../harness/peak-memory.js'

export interface Usage {
  cpuMs: number
  peakMb: number
}

const methods: Record<string, (...args: unknown[]) => unknown> = {
  async setUp(input) {
    const { setUp } = await import(`./${process.argv[2]}.js`)
    Object.assign(methods, await setUp(input))
  },
  exit: () => process.exit(0),
  usage(): Usage {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage()
    return { cpuMs: (userCPUTime + systemCPUTime) / 1000, peakMb: peakMb(process.pid) ?? (maxRSS * 1024) / 1e6 }
  },
}

process.on('message', async ({ method, args }: { method: string; args: unknown[] }) => {
  const called = methods[method]
  if (!called) throw new Error(`The program has no method "${method}".`)
  process.send?.({ result: await called(...args) })
})
process.on('disconnect', () => process.exit(1))
