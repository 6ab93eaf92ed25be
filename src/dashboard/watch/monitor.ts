import { isTopicName } from '../../config/option-types.js'
import type { Features } from '../../features.js'
import type { OutboxStatus } from '../../outbox/outbox.js'
import type { RelayStatus } from '../../outbox/sql/relays.js'
import type { PollerStatus } from '../../poller/pollers.js'
import { type ConsumerFlow, GroupWatch } from './group-watch.js'
import { type Point, Series, sum } from './series.js'
import { type Reading, Source } from './source.js'
import { Throughput, type TopicFlow } from './throughput.js'

interface Values {
  outbox: OutboxStatus[]
  relays: RelayStatus[]
  pollers: (PollerStatus & { disabled: boolean })[]
  flows: TopicFlow[]
  consumers: ConsumerFlow[]
  deadLetters: number
  failures: number
}

export type Readings = { [Name in keyof Values]: Reading<Values[Name]> }

/** Reads an app's state from its database and brokers, and keeps the charts' history. */
export class Monitor {
  readonly #features: Features
  readonly #refreshMs: number
  readonly #series: Record<'backlog' | 'age' | 'throughput' | 'lag', Series>
  readonly #sources: { [Name in keyof Values]: Source<Values[Name]> }

  constructor(features: Features, refreshMs: number) {
    const { runtime, outbox, pollers, consumers, checkpoints } = features
    const gapMs = Math.max(25_000, 3 * refreshMs)
    const series = (): Series => new Series(gapMs)
    const [throughput, groups] = [new Throughput(gapMs), new GroupWatch(consumers)]
    this.#features = features
    this.#refreshMs = refreshMs
    this.#series = { backlog: series(), age: series(), throughput: series(), lag: series() }
    this.#sources = {
      outbox: new Source(async () => {
        const rows = await outbox.status()
        this.#series.backlog.add(sum(rows, ({ pending }) => pending))
        this.#series.age.add(rows.reduce((most, { oldestAgeMs }) => Math.max(most, oldestAgeMs), 0))
        return rows
      }),
      relays: new Source(() => outbox.relays()),
      pollers: new Source(async () =>
        (await pollers.status()).map((row) => ({ ...row, disabled: pollers.workers([row.name]).length === 0 })),
      ),
      flows: new Source(async () => {
        const rows = await throughput.read(runtime.kafka.admin, this.topics())
        const isKnown = rows.length === 0 || rows.some(({ perSecond }) => perSecond !== null)
        if (isKnown) this.#series.throughput.add(sum(rows, ({ perSecond }) => perSecond ?? 0))
        return rows
      }),
      consumers: new Source(async () => {
        const rows = await groups.read()
        this.#series.lag.add(sum(rows, ({ lag }) => lag))
        return rows
      }),
      deadLetters: new Source(async () => {
        const boxes = await Promise.all(consumers.deadLetters.boxes.map((box) => box.counts()))
        return sum(boxes, (counts) => sum([...counts.values()], Number))
      }),
      failures: new Source(async () => sum(await checkpoints.status(), ({ count }) => count)),
    }
  }

  async read(): Promise<Readings> {
    const reads = Object.entries(this.#sources).map(async ([name, source]) => [name, await source.get(this.#refreshMs)])
    return Object.fromEntries(await Promise.all(reads))
  }

  expire(): void {
    for (const source of Object.values(this.#sources)) source.expire()
  }

  charts(): Record<string, Point[]> {
    return Object.fromEntries(Object.entries(this.#series).map(([name, series]) => [name, series.points()]))
  }

  /** Those that the app declares, and those last seen in its outbox or matched by its consumers' patterns. */
  topics(): string[] {
    const { runtime, producers, consumers } = this.#features
    const seen = [...(this.#sources.outbox.last.value ?? []), ...(this.#sources.consumers.last.value ?? [])]
    const names = [
      ...Object.keys(runtime.settings.topics),
      ...[...producers.all, ...consumers.deadLetters.boxes, ...seen].map(({ topic }) => topic),
      ...consumers.all.flatMap(({ subscription }) => subscription.names),
    ]
    // A row that plain SQL wrote can name anything.
    return [...new Set(names)].filter(isTopicName).sort()
  }
}
