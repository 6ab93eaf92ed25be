import { vi } from 'vitest'

/** Waits for a state that sends no event. The check may assert, or give a falsy value, until it holds. */
export function until(check, timeout = 60_000) {
  return vi.waitFor(
    async () => {
      const value = await check()
      if (value !== undefined && !value) throw new Error(`Still not true: ${check}`)
      return value
    },
    { timeout, interval: 25 },
  )
}
