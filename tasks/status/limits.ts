import type { Status } from '../../src/status.js'

export interface Limits {
  maxAgeMs?: number
  maxPending?: number
  maxParked?: number
  maxDelayMs?: number
  maxLag?: number
  maxDeadLetters?: number
}

/** One line for each value that is past its limit. */
export function breaches({ outbox, pollers, consumers, failures }: Status, limits: Limits): string[] {
  const past = (subject: string, value: number | null, flag: string, limit: number | undefined): string[] =>
    limit !== undefined && value !== null && value > limit ? [`${subject} is ${value}, past ${flag} ${limit}`] : []
  return [
    ...outbox.flatMap(({ topic, oldestAgeMs, pending, parked }) => [
      ...past(`topic ${topic}: the age of the oldest row`, oldestAgeMs, '--max-age-ms', limits.maxAgeMs),
      ...past(`topic ${topic}: the backlog`, pending, '--max-pending', limits.maxPending),
      ...past(`topic ${topic}: the number of parked rows`, parked, '--max-parked', limits.maxParked),
    ]),
    ...pollers.flatMap(({ name, delayMs, parked }) => [
      ...past(`poller ${name}: the delay`, delayMs, '--max-delay-ms', limits.maxDelayMs),
      ...past(`poller ${name}: the number of parked rows`, parked, '--max-parked', limits.maxParked),
    ]),
    ...consumers.flatMap(({ groupId, topic, partition, lag, deadLetters }) => {
      const place = `group ${groupId}, ${topic} partition ${partition}`
      return [
        ...past(`${place}: the lag`, lag, '--max-lag', limits.maxLag),
        ...past(`${place}: the number of dead letters`, deadLetters, '--max-dead-letters', limits.maxDeadLetters),
      ]
    }),
    ...failures.flatMap(({ consumer, count }) =>
      past(`consumer ${consumer}: the number of stored failures`, count, '--max-dead-letters', limits.maxDeadLetters),
    ),
  ]
}
