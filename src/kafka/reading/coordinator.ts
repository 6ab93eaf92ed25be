import { isDeimosError } from '../../errors.js'
import type { Address } from '../connection-settings.js'
import { partitionNotFound } from '../failures.js'
import type { PartitionOffset } from '../messages.js'
import { flattened, nested } from './apis.js'
import { brokerFailure, CODES } from './broker-codes.js'
import type { Directory } from './directory.js'
import type { Line, Lines } from './line.js'

/** A member in one generation of its group. */
export interface Seat {
  memberId: string
  groupGenerationId: number
}

/** Throws for any error code but 0. `doing` completes "Kafka failed to", and is followed by the group. */
export type Check = (errorCode: number, doing: string) => void

/** The broker in charge of a group, wherever it moves. */
export class Coordinator {
  readonly groupId: string
  readonly #directory: Directory
  readonly #lines: Lines
  #address: Address | undefined

  constructor(groupId: string, directory: Directory, lines: Lines) {
    this.groupId = groupId
    this.#directory = directory
    this.#lines = lines
  }

  /** One attempt. After an outage, the next one looks for the coordinator again. */
  async call<T>(step: (line: Line, check: Check) => Promise<T>): Promise<T> {
    this.#address ??= await this.#directory.coordinator(this.groupId)
    const line = this.#lines.to(this.#address)
    try {
      return await step(line, (errorCode, doing) => {
        if (errorCode !== 0) throw brokerFailure(errorCode, `${doing} the group "${this.groupId}"`, line.address)
      })
    } catch (error) {
      if (isDeimosError(error, 'KAFKA_UNAVAILABLE')) this.#address = undefined
      throw error
    }
  }

  commit(seat: Seat, offsets: readonly PartitionOffset[]): Promise<void> {
    return this.call(async (line, check) => {
      const reply = await line.ask('OffsetCommit', { groupId: this.groupId, ...seat, topics: nested(offsets) })
      for (const each of flattened(reply.responses)) {
        if (each.errorCode === CODES.unknownTopic) throw partitionNotFound(each)
        check(each.errorCode, `commit an offset of "${each.topic}" for`)
      }
    })
  }
}
