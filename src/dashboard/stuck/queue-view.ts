import { DeimosError } from '../../errors.js'
import type { Contents } from '../show.js'
import type { Readings } from '../watch/monitor.js'
import { Source } from '../watch/source.js'
import { LISTED, type Queue, type StuckItem } from './queue.js'

export interface StuckList {
  kind: string
  count: number
  /** Payloads are large and private, so they go to a page only when it asks for one. */
  items: (Omit<StuckItem, 'contents'> & { hasContents: boolean })[]
  error: string | undefined
}

/** A list costs more than a count, so one that agrees with its count is kept for this many refreshes. */
const SETTLED_REFRESHES = 5

/** One queue as all open pages see it. */
export class QueueView {
  readonly queue: Queue
  readonly #source: Source<StuckItem[]>
  readonly #refreshMs: number

  constructor(queue: Queue, refreshMs: number) {
    this.queue = queue
    this.#source = new Source(() => queue.list())
    this.#refreshMs = refreshMs
  }

  async list(readings: Readings): Promise<StuckList> {
    const { kind } = this.queue
    const count = this.queue.count(readings)
    if (count === 0) return { kind, count, items: [], error: undefined }
    const known = this.#source.last.value
    const isSettled = known?.length === Math.min(count, LISTED) && !known.some(({ isRetrying }) => isRetrying)
    const { value = [], error } = await this.#source.get(this.#refreshMs * (isSettled ? SETTLED_REFRESHES : 1))
    const items = value.map(({ contents, ...item }) => ({ ...item, hasContents: contents !== null }))
    return { kind, count: Math.max(count, items.length), items, error }
  }

  async contents(id: string | null): Promise<Contents> {
    const find = (items: StuckItem[] = []): Contents | null | undefined =>
      items.find((each) => each.id === id)?.contents
    // Behind a load balancer, another process may have made the page's list.
    const contents = find(this.#source.last.value) ?? find((await this.#source.get(this.#refreshMs)).value)
    if (contents) return contents
    throw new DeimosError('NOT_FOUND', 'It is no longer listed. Someone may have retried or discarded it.')
  }

  expire(): void {
    this.#source.expire()
  }
}
