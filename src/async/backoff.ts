export interface BackoffRange {
  minMs: number
  maxMs: number
}

/** The wait before retry number `retries + 1`: it doubles, with jitter, and stays inside the range. */
export function backoffMs(retries: number, { minMs, maxMs }: BackoffRange): number {
  const base = Math.min(maxMs, minMs * 2 ** Math.min(retries, 40))
  const from = Math.max(minMs, base * 0.75)
  const to = Math.min(maxMs, base * 1.25)
  return Math.round(from + Math.random() * (to - from))
}
