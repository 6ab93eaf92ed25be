import { formatNumber } from './format.js'
import type { Verdict } from './run-scenario.js'
import type { Spread } from './statistics.js'

const WIDTH = 820
const PLOT = { left: 400, right: 750, top: 40 }
const ROW = 24
const TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
const COLOURS = { met: '#2b7bba', missed: '#d9730d', reported: '#8c959f', 'not measured': 'none' }
const INK = '#24292f'

type Ratio = Verdict & { spread: Spread }

/** The ratios as bars from 1x on a logarithmic scale, each with its spread and its target. */
export function drawChart(verdicts: readonly Verdict[]): string {
  const ratios = verdicts.filter((verdict): verdict is Ratio => verdict.unit === 'x' && verdict.spread !== undefined)
  const extremes = ratios.flatMap(({ spread, goal }) => [spread.min, spread.max, goal?.value ?? 1])
  const low = Math.min(0.5, ...extremes) / 1.1
  const high = Math.max(2, ...extremes) * 1.1
  const x = (value: number): number =>
    Math.round(PLOT.left + ((PLOT.right - PLOT.left) * Math.log(value / low)) / Math.log(high / low))
  const bottom = PLOT.top + ratios.length * ROW
  const height = bottom + 30

  const grid = TICKS.filter((tick) => tick > low && tick < high).flatMap((tick) => [
    `<path d="M${x(tick)} ${PLOT.top}V${bottom}" stroke="${tick === 1 ? '#8c959f' : '#e6e8eb'}"/>`,
    text(x(tick), bottom + 14, 'middle', `${tick}x`),
  ])
  const bars = ratios.flatMap(({ label, spread, goal, outcome }, row) => {
    const y = PLOT.top + (row + 0.5) * ROW
    return [
      text(PLOT.left - 12, y, 'end', label),
      `<path d="M${x(1)} ${y}H${x(spread.median)}" stroke="${COLOURS[outcome]}" stroke-width="12"/>`,
      `<path d="M${x(spread.min)} ${y}H${x(spread.max)}" stroke="${INK}"/>`,
      ...(goal ? [targetMark(x(goal.value), y)] : []),
      text(WIDTH - 16, y, 'end', formatNumber(spread.median, 'x')),
    ]
  })
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`,
    ` role="img" font-family="system-ui, sans-serif" font-size="12" fill="${INK}">`,
    '<title>How many times as fast deimos-ts is as each peer or baseline</title>',
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    ...legend(20),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n')
}

function legend(y: number): string[] {
  const { left } = PLOT
  const entries: [mark: string, at: number, name: string][] = [
    [`<path d="M${left} ${y}h14" stroke="${COLOURS.met}" stroke-width="12"/>`, 20, 'met'],
    [`<path d="M${left + 60} ${y}h14" stroke="${COLOURS.missed}" stroke-width="12"/>`, 80, 'missed'],
    [targetMark(left + 150, y), 158, 'target'],
    [`<path d="M${left + 215} ${y}h14" stroke="${INK}"/>`, 235, 'least to most'],
  ]
  return [
    text(left - 12, y, 'end', 'Times as fast; further right is better'),
    ...entries.flatMap(([mark, at, name]) => [mark, text(left + at, y, 'start', name)]),
  ]
}

function targetMark(x: number, y: number): string {
  return `<path d="M${x} ${y - 9}v18" stroke="${INK}" stroke-width="2"/>`
}

function text(x: number, y: number, anchor: string, content: string): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
  return `<text x="${x}" y="${y + 4}" text-anchor="${anchor}">${escaped}</text>`
}
