import { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import { topicName } from '../config/option-types.js'
import { parseOptions } from '../config/parse-options.js'
import type { Runtime } from '../runtime.js'
import type { Interceptor } from './interceptors.js'
import { type ProducerOptions, producerOptions } from './producer-options.js'
import { ProducerScopes } from './producer-scopes.js'
import { type ProducerContext, TopicProducer } from './topic-producer.js'

/** The producers of one instance, and what they share. */
export class Producers implements ProducerContext {
  readonly runtime: Runtime
  readonly backends: Backends
  readonly scopes = new ProducerScopes()
  readonly calls = new Pending()
  /** Around every publish. Tracing puts its own first. */
  readonly interceptors: Interceptor[]
  readonly all: TopicProducer[] = []

  constructor(runtime: Runtime, backends: Backends) {
    this.runtime = runtime
    this.backends = backends
    this.interceptors = [...runtime.settings.producers.interceptors]
  }

  add<Payload>(options: ProducerOptions<Payload>): TopicProducer<Payload> {
    const subject = `producer "${options?.name ?? options?.topic}"`
    const settings = parseOptions(producerOptions, options, subject)
    const topic = parseOptions(topicName, this.runtime.settings.producers.topicPrefix + settings.topic, subject)
    const producer = new TopicProducer<Payload>(this, { ...settings, name: settings.name ?? settings.topic }, topic)
    this.all.push(producer)
    return producer
  }

  /** Waits for the calls made so far, whose callers get their errors, and then for the backends. */
  async flush(): Promise<void> {
    // A call may be waiting for room in a buffer, which only a flush makes.
    await Promise.all([this.calls.settled(), this.backends.flush()])
    await this.backends.flush()
  }
}
