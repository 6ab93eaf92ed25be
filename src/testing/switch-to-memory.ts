import { AssertionError } from 'node:assert'
import { databaseMissing } from '../database/transactions.js'
import type { Deimos } from '../deimos.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import { internalsOf } from '../internals.js'
import { CHECKS, checksOf } from './checks.js'
import { Deliveries } from './deliveries.js'
import { drainOutbox, emptyOutbox } from './drain-outbox.js'
import { feeding } from './feed.js'
import { Handlers } from './handlers.js'
import { selectEvents, selectMessages } from './selection.js'
import { SentLog } from './sent-log.js'
import { standIns } from './stand-ins.js'
import type { TestKit } from './test-kit.js'
import type { Verdict } from './verdicts.js'

/** Registered by name, because a test runner may load a second copy of this module. */
const KIT = Symbol.for('deimos-ts.testing.kit')

/** Switches an instance to a broker and a registry in memory, for good. A second call gives the same kit. */
export function testKit<Tx>(deimos: Deimos<Tx>): TestKit {
  const features: Features & { [KIT]?: TestKit } = internalsOf(deimos)
  features[KIT] ??= switchToMemory(features)
  return features[KIT]
}

function switchToMemory(features: Features): TestKit {
  const { runtime, backends, producers, consumers, pollers, executor } = features
  if (executor.workers.length > 0) {
    throw new DeimosError('ARGUMENT_INVALID', 'This instance is running on its real broker. Call testKit before start.')
  }
  const log = new SentLog(features)
  const handlers = new Handlers(features, log)
  const deliveries = new Deliveries(features, log, handlers)
  const checks = checksOf(features, log)
  const standIn = standIns(features, log)
  let keepsOutbox = false

  runtime.useMemoryKafka(log.kafka)
  runtime.schemas.goOffline()
  backends.override = (choice) => (choice === 'outbox' && keepsOutbox ? choice : standIn(choice))
  backends.closers.push(() => handlers.stop())

  const kit: TestKit = {
    async reset() {
      try {
        await handlers.stop().finally(() => producers.flush())
      } finally {
        const hasRows = keepsOutbox
        keepsOutbox = false
        log.clear()
        handlers.forgetOffsets()
        for (const consumer of consumers.all) consumer.resume()
        clearMocks(features)
        if (hasRows) await emptyOutbox(features)
      }
    },

    sent: (to) => selectMessages(features, log, to).chosen as never,
    events: (event) => selectEvents(features, log, event).chosen as never,
    assertSent: assertion(checks.sent),
    assertSentIncluding: assertion(checks.sentIncluding),
    assertSentNothing: assertion(checks.nothingSent),
    assertSentEvent: assertion(checks.eventSent),
    assertSentEventIncluding: assertion(checks.eventSentIncluding),
    assertSentNoEvent: assertion(checks.noEventSent),

    ...feeding(features, handlers),
    deliver: () => deliveries.run(),

    async poll(poller) {
      const names = poller === undefined ? pollers.names : [typeof poller === 'string' ? poller : String(poller?.name)]
      let rows = 0
      for (const name of names) rows += await pollers.runOnce(name)
      return rows
    },
    useRealOutbox() {
      if (!runtime.hasDatabase) throw databaseMissing()
      keepsOutbox = true
    },
    drainOutbox: () => runtime.transactions.outside(() => drainOutbox(features, log)),
  }
  return Object.defineProperty(kit, CHECKS, { value: checks })
}

function assertion<Given extends unknown[]>(check: (...given: Given) => Verdict): (...given: Given) => void {
  return function asserted(...given) {
    const { pass, message } = check(...given)
    if (!pass) throw new AssertionError({ message: message(), operator: 'fail', stackStartFn: asserted })
  }
}

/** By name, as the config may hold another copy's classes. */
function clearMocks({ runtime: { settings } }: Features): void {
  for (const mock of [settings.metrics.provider, settings.tracer].flat()) {
    if (/^Mock(Metrics|Tracer)$/.test(mock?.constructor?.name ?? '')) (mock as unknown as { clear(): void }).clear()
  }
}
