/** The machine's monotonic clock, on which all processes agree. */
export function nowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6
}
