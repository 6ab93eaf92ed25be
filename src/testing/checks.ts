import type { Features } from '../features.js'
import type { EventDetails, MessageDetails } from './messages.js'
import { selectEvents, selectMessages, type Target } from './selection.js'
import type { SentLog } from './sent-log.js'
import { noneWasSent, type Verdict, wasSent } from './verdicts.js'

/** Registered by name, because a test runner may load a second copy of this module. */
export const CHECKS: unique symbol = Symbol.for('deimos-ts.testing.checks')

/** What both the assertions and the matchers ask. */
export interface Checks {
  sent(target: Target, payload: unknown, details?: MessageDetails): Verdict
  sentIncluding(target: Target, payload: unknown, details?: MessageDetails): Verdict
  nothingSent(target?: Target): Verdict
  eventSent(target: Target, body: unknown, details?: EventDetails): Verdict
  eventSentIncluding(target: Target, body: unknown, details?: EventDetails): Verdict
  noEventSent(target?: Target): Verdict
}

export function checksOf(features: Features, log: SentLog): Checks {
  const check =
    (field: 'payload' | 'body', including: boolean): Checks['eventSent'] =>
    (target, value, details) => {
      const select = field === 'payload' ? selectMessages : selectEvents
      // Here a target that is left out is a mistake, and does not stand for all.
      return wasSent(select(features, log, target ?? (null as never)), { field, value, details, including })
    }
  return {
    sent: check('payload', false),
    sentIncluding: check('payload', true),
    nothingSent: (target) => noneWasSent(selectMessages(features, log, target)),
    eventSent: check('body', false),
    eventSentIncluding: check('body', true),
    noEventSent: (target) => noneWasSent(selectEvents(features, log, target)),
  }
}
