import { z } from 'zod'
import type { ConsumerExtension, ExtensionTarget } from '../consumers/extension.js'

export type CheckpointOption = undefined

export const checkpointOption = z.undefined('checkpoints are not available yet').optional()

/** Gives nothing for a consumer without the option. */
export function checkpointExtension(
  _option: z.output<typeof checkpointOption>,
  _target: ExtensionTarget,
): ConsumerExtension | undefined {
  return undefined
}
