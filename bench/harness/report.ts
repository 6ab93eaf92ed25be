import { formatNumber } from './format.js'
import type { ScenarioResult, Verdict } from './run-scenario.js'
import { type Spread, spreadOf } from './statistics.js'

/** Each scenario's figures, then all targets, then the runs that failed. */
export function report(results: readonly ScenarioResult[]): string {
  const verdicts = results.flatMap((result) => result.verdicts).map(verdictRow)
  const failures = results.flatMap((result) => result.failures).map((failure) => `FAILED ${failure}\n`)
  const targets = table([['Work', 'Median (least to most)', 'Target', 'Outcome'], ...verdicts])
  return [...results.map(figureTable), targets, ...failures].join('\n')
}

function figureTable({ name, rounds, seconds }: ScenarioResult): string {
  const contenders = [...new Set(rounds.flatMap((round) => Object.keys(round)))]
  const figures = [...new Set(rounds.flatMap((round) => Object.values(round).flatMap((each) => Object.keys(each))))]
  const rows = contenders.map((contender) => [
    contender,
    ...figures.map((figure) => {
      const values = rounds.flatMap((round) => round[contender]?.[figure] ?? [])
      return values.length > 0 ? formatSpread(spreadOf(values)) : ''
    }),
  ])
  return table([[`${name} (${seconds} s)`, ...figures], ...rows])
}

function verdictRow({ label, unit, goal, spread, outcome }: Verdict): string[] {
  const target = goal ? `${goal.is} ${formatNumber(goal.value, unit)}` : ''
  return [label, spread ? formatSpread(spread, unit) : '', target, outcome]
}

function formatSpread({ median, min, max }: Spread, unit = ''): string {
  return formatNumber(median, unit) + (min === max ? '' : ` (${formatNumber(min)} to ${formatNumber(max)})`)
}

/** In Markdown, for pasting into the manual. */
function table([head = [], ...rows]: string[][]): string {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column]?.length ?? 0)))
  const line = (row: string[]): string => `| ${row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(' | ')} |\n`
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('')
}
