import { DeimosError } from '../errors.js'
import { CHECKS, type Checks } from './checks.js'
import type { EventDetails, MessageDetails, Part } from './messages.js'
import type { EventTarget, MessageTarget } from './test-kit.js'
import type { Verdict } from './verdicts.js'

/** The matchers of `expect(kit)`. Each does what the kit's assertion of the like name does. */
export interface DeimosMatchers<Result = void> {
  toHaveSent<Payload>(to: MessageTarget<Payload>, payload: NoInfer<Payload> | null, details?: MessageDetails): Result
  toHaveSentIncluding<Payload>(
    to: MessageTarget<Payload>,
    part: NoInfer<Part<Payload>>,
    details?: MessageDetails,
  ): Result
  toHaveSentNothing(to?: MessageTarget): Result
  toHaveSentEvent<Body>(event: EventTarget<Body>, body: NoInfer<Body>, details?: EventDetails): Result
  toHaveSentEventIncluding<Body>(event: EventTarget<Body>, part: NoInfer<Part<Body>>, details?: EventDetails): Result
  toHaveSentNoEvent(event?: EventTarget): Result
}

// Vitest's `expect` extends this interface too, so neither runner has to be installed.
declare global {
  namespace jest {
    // biome-ignore lint: merged declarations must name the same type parameters
    interface Matchers<R, T = {}> extends DeimosMatchers<R> {}
  }
}

type Matcher = (kit: unknown, ...expected: unknown[]) => Verdict

/** For `expect.extend`, of vitest or Jest. */
export const matchers: Record<keyof DeimosMatchers, Matcher> = {
  toHaveSent: matcher('sent'),
  toHaveSentIncluding: matcher('sentIncluding'),
  toHaveSentNothing: matcher('nothingSent'),
  toHaveSentEvent: matcher('eventSent'),
  toHaveSentEventIncluding: matcher('eventSentIncluding'),
  toHaveSentNoEvent: matcher('noEventSent'),
}

function matcher(name: keyof Checks): Matcher {
  return (kit, ...expected) => {
    const checks = (kit as { [CHECKS]?: Checks } | null | undefined)?.[CHECKS]
    if (checks) return (checks[name] as (...expected: unknown[]) => Verdict)(...expected)
    throw new DeimosError('ARGUMENT_INVALID', 'Give `expect` the kit that testKit(deimos) returns.')
  }
}
