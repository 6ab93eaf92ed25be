/** What a process holds, just after a full garbage collection. */
export interface Sample {
  heapMb: number
  rssMb: number
  /** Open files and sockets, and the timers that keep the process alive. */
  handles: number
}

/** Above what compiled code and pools add while a process warms up. */
const ALLOWANCE: Sample = { heapMb: 4, rssMb: 50, handles: 10 }
/** In a third of a short run, a process may hold no lease at all, or every one. */
const SHORT_RUN = { samples: 120, allowance: { ...ALLOWANCE, handles: 40 } }
export const MIN_SAMPLES = 9

export interface Growth {
  measure: keyof Sample
  /** The medians of the first third of the run, and of the last. */
  early: number
  late: number
  grew: boolean
}

/** Use swings with the leases that a process holds, so a leak is a late low that lies above the early high. */
export function growthOf(samples: readonly Sample[]): Growth[] {
  const third = Math.ceil(samples.length / 3)
  const allowance = samples.length < SHORT_RUN.samples ? SHORT_RUN.allowance : ALLOWANCE
  return (['heapMb', 'rssMb', 'handles'] as const).map((measure) => {
    const sorted = (part: Sample[]): number[] => part.map((sample) => sample[measure]).sort((a, b) => a - b)
    const [early, late] = [sorted(samples.slice(0, third)), sorted(samples.slice(-third))]
    const grew = third > 0 && Math.min(...late) > Math.max(...early) + allowance[measure]
    return { measure, early: early[third >> 1] ?? 0, late: late[third >> 1] ?? 0, grew }
  })
}
