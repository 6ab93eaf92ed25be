import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { KINDS } from './checker/compare.js'
import { growthOf } from './checker/growth.js'
import type { Outcome } from './verdict.js'

/** Prints the figures, and keeps all that was compared beside the logs. */
export function report(outcome: Outcome, logFolder: string): void {
  const { seconds, faults, load, rolledBack, handledAmidFaults, comparisons, samples } = outcome
  writeFileSync(join(logFolder, 'outcome.json'), JSON.stringify(outcome))
  const tally = [...new Set(faults)].sort().map((name) => `${name} ${faults.filter((each) => each === name).length}`)
  console.log(`${faults.length} faults in ${Math.round(seconds)} s, at load ${load.toFixed(1)}: ${tally.join(', ')}`)
  console.log(
    `${rolledBack} transactions rolled back on purpose; ${handledAmidFaults} messages handled amid the faults`,
  )

  const compared = comparisons.map(({ name, due, seen, findings, mayRepeat }) => {
    const counts = KINDS.map((kind) => [kind, findings.filter((finding) => finding.kind === kind).length])
    return [name, { due: due.length, seen: seen.length, ...Object.fromEntries(counts), 'may repeat': mayRepeat }]
  })
  console.table(Object.fromEntries(compared))
  const held = Object.entries(samples).map(([name, own]) => {
    const trends = growthOf(own).map(({ measure, early, late }) => [measure, `${round(early)} to ${round(late)}`])
    return [name, Object.fromEntries(trends)]
  })
  console.table(Object.fromEntries(held))
}

function round(value: number): number {
  return Math.round(value * 10) / 10
}
