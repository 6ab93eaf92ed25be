export interface Spread {
  median: number
  min: number
  max: number
}

/** Interpolates between the two nearest values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort()
  const position = (sorted.length - 1) * share
  const below = sorted[Math.floor(position)] ?? Number.NaN
  const above = sorted[Math.ceil(position)] ?? Number.NaN
  return below + (above - below) * (position % 1)
}

export function spreadOf(values: readonly number[]): Spread {
  return { median: quantile(values, 0.5), min: Math.min(...values), max: Math.max(...values) }
}

/** Events a second over the later half of their times, by when every runtime is warm. A batch shares one time. */
export function lateRate(timesMs: ArrayLike<number>): number {
  const sorted = Float64Array.from(timesMs).sort()
  const end = sorted.at(-1) ?? Number.NaN
  const middle = sorted.subarray(0, Math.ceil(sorted.length / 2)).findLast((time) => time < end)
  if (middle === undefined) throw new Error('The work was too small to time: most of it ended at one moment.')
  return ((sorted.length - 1 - sorted.lastIndexOf(middle)) / (end - middle)) * 1000
}
