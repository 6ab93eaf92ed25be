import type { TopicSettings } from '../config/topics-config.js'
import type { TopicDescription } from '../kafka/admin.js'

export interface Drift {
  /** `partitions`, `replicationFactor`, or a name from the topic's `config`. */
  setting: string
  declared: string
  /** `null` when the broker knows no such setting. */
  actual: string | null
}

/** Compares only what is declared. */
export function driftOf(declared: TopicSettings, topic: TopicDescription, config: Record<string, string>): Drift[] {
  const pairs: [string, unknown, unknown][] = [
    ['partitions', declared.partitions, topic.partitions],
    ['replicationFactor', declared.replicationFactor, topic.replicationFactor],
    ...Object.entries(declared.config).map(([name, value]): [string, unknown, unknown] => [
      name,
      value,
      Object.hasOwn(config, name) ? config[name] : undefined,
    ]),
  ]
  return pairs
    .filter(([, wanted, actual]) => wanted !== undefined && (actual === undefined || !isSame(wanted, actual)))
    .map(([setting, wanted, actual]) => ({
      setting,
      declared: String(wanted),
      actual: actual === undefined ? null : String(actual),
    }))
}

/** A broker prints values its own way: `1.0` for 1, `true` for `TRUE`, and lists with no spaces. */
function isSame(declared: unknown, actual: unknown): boolean {
  return normalized(declared) === normalized(actual)
}

function normalized(value: unknown): string {
  const items = String(value).split(',')
  return items.map(normalizedItem).sort().join()
}

function normalizedItem(given: string): string {
  const item = given.trim().toLowerCase()
  // Longs past 2^53 are common here, and must not be rounded into each other.
  if (/^-?\d+$/.test(item)) return String(BigInt(item))
  return item !== '' && Number.isFinite(Number(item)) ? String(Number(item)) : item
}
