import { type Comparison, violations } from './checker/audit.js'
import { KINDS } from './checker/compare.js'
import { growthOf, MIN_SAMPLES, type Sample } from './checker/growth.js'

export interface Outcome {
  /** How long the faults went on. */
  seconds: number
  faults: string[]
  /** The machine's mean load average. */
  load: number
  /** Messages that went all the way before the faults ended. */
  handledAmidFaults: number
  rolledBack: number
  /** Of each survivor. */
  samples: Record<string, Sample[]>
  comparisons: Comparison[]
  problems: string[]
}

/** Why the run failed; nothing if it passed. */
export function failuresOf(outcome: Outcome): string[] {
  return [...outcome.problems, ...brokenPromises(outcome), ...tooLittle(outcome), ...leaks(outcome)]
}

function brokenPromises({ comparisons }: Outcome): string[] {
  return comparisons.flatMap((comparison) =>
    KINDS.flatMap((kind) => {
      const found = violations(comparison).filter((finding) => finding.kind === kind)
      return found[0] ? `${comparison.name}: ${found.length} ${kind}, such as ${found[0].token} of ${found[0].key}` : []
    }),
  )
}

/** The floors are about a tenth of what a run gives, and grow with its length. */
function tooLittle({ seconds, comparisons, handledAmidFaults, rolledBack, samples }: Outcome): string[] {
  const counts: (readonly [string, number, number])[] = [
    ['messages handled amid the faults', handledAmidFaults, seconds],
    ['rollbacks', rolledBack, seconds / 5],
    ...comparisons.map(({ name, seen }) => [`messages in ${name}`, seen.length, seconds / 5] as const),
    ...Object.entries(samples).map(([name, { length }]) => [`samples of ${name}`, length, MIN_SAMPLES] as const),
  ]
  return counts.flatMap(([what, count, floor]) =>
    count < floor ? `Too little to prove anything: ${count} ${what}, and ${Math.ceil(floor)} are needed` : [],
  )
}

function leaks({ samples }: Outcome): string[] {
  return Object.entries(samples).flatMap(([name, own]) =>
    growthOf(own).flatMap(({ measure, early, late, grew }) =>
      grew ? `${name}: ${measure} grew from ${Math.round(early)} to ${Math.round(late)}` : [],
    ),
  )
}
