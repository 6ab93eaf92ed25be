import { isTopicName } from '../config/option-types.js'
import { DeimosError } from '../errors.js'
import type { Runtime } from '../runtime.js'

/** Asks the broker each time, and creates no topic. */
export async function partitionCount(runtime: Runtime, topic: string): Promise<number> {
  if (typeof topic !== 'string' || !isTopicName(topic)) {
    throw new DeimosError('ARGUMENT_INVALID', 'Expected a topic name: 1 to 249 letters, digits, ".", "_" or "-".')
  }
  const [found] = await runtime.kafka.admin.describeTopics([topic])
  if (found) return found.partitions
  throw new DeimosError(
    'TOPIC_NOT_FOUND',
    `The topic "${topic}" does not exist. Declare it under "topics", and run \`deimos topics sync\`.`,
  )
}
