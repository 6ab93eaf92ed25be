import { byId, h, patch } from './dom.js'
import { clock, compact, duration, NONE, number, rate } from './format.js'
import uPlot from './uplot.js'

const HEIGHT = 104
const SHORTEST_MS = 60_000
const TIME_STEPS = [1, 2, 5, 10].map((minutes) => minutes * 60_000)
const AGE_STEPS = [0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 10_800, 43_200, 86_400, 604_800, 8_640_000]

const CHARTS = [
  { name: 'backlog', source: 'outbox', title: 'Outbox backlog', unit: 'waiting', format: number },
  { name: 'age', source: 'outbox', title: 'Oldest waiting row', unit: 'old', format: duration, isTime: true },
  { name: 'throughput', source: 'flows', title: 'Throughput', unit: 'offsets/s', format: rate },
  { name: 'lag', source: 'consumers', title: 'Consumer lag', unit: 'behind', format: number },
]

/** One number over time. Its caption gives the latest value, or the one under the pointer. */
class Chart {
  #spec
  #caption = h('figcaption')
  #box = h('div', { class: 'plot', role: 'img' })
  #plot
  #points = []
  #reading = {}
  #now = 0

  constructor(spec) {
    this.#spec = spec
    byId('charts').append(h('figure', { class: 'card chart' }, this.#caption, this.#box))
    this.#plot = new uPlot(this.#options(), [[], []], this.#box)
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width > 0) this.#plot.setSize({ width: contentRect.width, height: HEIGHT })
    }).observe(this.#box)
  }

  draw(overview) {
    const { name, source, title, format } = this.#spec
    this.#points = overview.charts[name]
    this.#reading = overview[source]
    this.#now = overview.now
    const values = this.#points.map(([, value]) => value)
    this.#plot.setData([this.#points.map(([at]) => at), values])
    this.#box.setAttribute('aria-label', `${title} over time, at most ${format(Math.max(0, ...values))}`)
    this.#describe()
  }

  #describe() {
    const { title, unit, format } = this.#spec
    const pointed = this.#points[this.#plot?.cursor.idx]
    const isDown = this.#reading.error !== undefined
    const [at, value = null] = pointed ?? (isDown ? [] : this.#points.at(-1)) ?? []
    const note = value === null ? (isDown ? 'cannot be read' : 'measuring') : pointed ? `at ${clock(at)}` : unit
    const figure = h('p', {}, h('strong', {}, value === null ? NONE : format(value)), h('span', {}, note))
    patch(this.#caption, [h('h2', {}, title), figure])
  }

  #options() {
    const { isTime } = this.#spec
    // Asked at each draw, so that the canvas follows the theme.
    const line = () => getComputedStyle(this.#box).color
    const grid = () => getComputedStyle(this.#box).borderTopColor
    const text = () => getComputedStyle(this.#caption.firstChild ?? this.#caption).color
    const axis = { stroke: text, font: `11px ${getComputedStyle(document.body).fontFamily}`, ticks: { show: false } }
    const least = isTime ? 1000 : 2
    return {
      width: 200,
      height: HEIGHT,
      ms: 1,
      padding: [8, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      hooks: { setCursor: [() => this.#describe()] },
      scales: {
        x: { range: () => [Math.min(this.#points[0]?.[0] ?? this.#now, this.#now - SHORTEST_MS), this.#now] },
        y: { range: (_plot, _min, max) => [0, Math.max(least, (max ?? 0) * 1.15)] },
      },
      axes: [
        {
          ...axis,
          size: 22,
          space: 50,
          incrs: TIME_STEPS,
          grid: { show: false },
          values: (plot, ticks) => ticks.map((at) => (isCutOff(plot, at) ? null : clock(at).slice(0, 5))),
        },
        {
          ...axis,
          size: 40,
          space: 24,
          grid: { stroke: grid, width: 1 },
          ...(isTime && { incrs: AGE_STEPS.map((seconds) => seconds * 1000) }),
          values: (_plot, ticks) => ticks.map(isTime ? ageTick : compact),
        },
      ],
      series: [{}, { stroke: line, width: 1.5, fill: () => line().replace(')', ', 0.12)'), points: { show: false } }],
    }
  }
}

function isCutOff(plot, at) {
  return plot.valToPos(at, 'x') > plot.bbox.width / devicePixelRatio - 12
}

/** In one unit, to fit beside the chart. */
function ageTick(ms) {
  const units = [
    [86_400_000, 'd'],
    [3_600_000, 'h'],
    [60_000, 'm'],
    [1000, 's'],
  ]
  const [size, unit] = units.find(([each]) => ms >= each) ?? units.at(-1)
  return `${Number((ms / size).toFixed(1))}${unit}`
}

export const createCharts = () => CHARTS.map((spec) => new Chart(spec))
