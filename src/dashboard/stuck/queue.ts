import type { Contents } from '../show.js'
import type { Readings } from '../watch/monitor.js'

/** How many of a kind the page lists. */
export const LISTED = 50

export interface StuckItem {
  id: string
  /** What the page calls it. */
  name: string
  key: string | null
  error: string
  /** Milliseconds since the epoch. */
  since: number
  facts: string[]
  /** It was sent back, and its poller or consumer has not got to it yet. */
  isRetrying: boolean
  /** Null when only a row's id is kept. */
  contents: Contents | null
}

export interface Outcome {
  count: number
  /** The errors of those that failed again at once. */
  errors?: string[]
}

/** A place where messages that failed wait for a person. */
export interface Queue {
  kind: string
  count(readings: Readings): number
  /** The first `LISTED`. */
  list(): Promise<StuckItem[]>
  retry(ids: readonly string[] | 'all'): Promise<Outcome>
  discard(ids: readonly string[]): Promise<Outcome>
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
}

export function selectionOf(ids: readonly string[] | 'all'): { ids: readonly string[] } | { all: true } {
  return ids === 'all' ? { all: true } : { ids }
}
