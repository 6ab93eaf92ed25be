import { z } from 'zod'
import { options } from '../config/parse-options.js'
import { parseArgument } from '../consumers/partition-filter.js'
import { DeimosError } from '../errors.js'
import type { Acknowledgement } from './checkpoint-metadata.js'
import type { Claim, EventDetails } from './sql/records.js'

/** Short enough for an index entry, whatever its characters. */
export const label = z
  .union([z.string(), z.number(), z.bigint()], 'expected a string or a number')
  .transform(String)
  .pipe(
    z
      .string()
      .min(1)
      .max(500)
      .refine((text) => !text.includes('\0'), 'must not hold a NUL'),
  )

const eventOptions = options({
  entityId: label.optional(),
  eventTime: z.date().optional(),
  eventType: label.optional(),
  eventVersion: label.optional(),
})

/** What a handler says of its messages in one call. */
export class Acknowledgements {
  readonly #claims: readonly Claim[]
  readonly #events = new Map<string, Claim & EventDetails>()
  #byOffset: Map<number, Claim> | undefined
  #isClosed = false

  constructor(claims: readonly Claim[]) {
    this.#claims = claims
  }

  add(event: Acknowledgement, message?: { offset: number }): void {
    if (this.#isClosed) {
      throw new DeimosError('TRANSACTION_ENDED', 'The handler has returned, so it is too late to acknowledge.')
    }
    this.#byOffset ??= new Map(this.#claims.map((claim) => [claim.raw.offset, claim]))
    const only = this.#claims.length === 1 ? this.#claims[0] : undefined
    const claim = message ? this.#byOffset.get(message.offset) : only
    if (!claim) {
      throw new DeimosError('ARGUMENT_INVALID', 'Say which message of the batch is meant: acknowledge(event, message).')
    }
    const details = parseArgument(eventOptions, event, 'acknowledge')
    this.#events.set(claim.checksum, { ...claim, ...this.#events.get(claim.checksum), ...details })
  }

  close(): (Claim & EventDetails)[] {
    this.#isClosed = true
    return [...this.#events.values()]
  }
}
