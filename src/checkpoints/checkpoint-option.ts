import { z } from 'zod'
import type { ConsumerExtension, ExtensionTarget } from '../consumers/extension.js'
import { DeimosError } from '../errors.js'
import { type CheckpointOptions, type CheckpointSettings, checkpointSettings } from './checkpoint-settings.js'
import { Expiry } from './expiry.js'
import { handleOnce } from './handle-once.js'
import { storeFailure } from './sql/failures.js'

export type CheckpointOption = boolean | CheckpointOptions

export const checkpointOption = z.preprocess(
  (given) => (given === true ? {} : given === false ? undefined : given),
  checkpointSettings.optional(),
)

/** Gives nothing for a consumer without the option. */
export function checkpointExtension(
  settings: CheckpointSettings | undefined,
  { runtime, name }: ExtensionTarget,
): ConsumerExtension | undefined {
  if (!settings) return undefined
  if (!runtime.hasDatabase) {
    const message = `Invalid consumer "${name}": "checkpoint" needs PostgreSQL. Set "database" in the config`
    throw new DeimosError('CONFIG_INVALID', message)
  }
  const expiry = new Expiry(runtime)
  const extension: ConsumerExtension = {
    // Without the tables, every message would use up its attempts.
    start: async () => void (await runtime.database.query('SELECT FROM deimos_checkpoints, deimos_failures LIMIT 0')),
    async around(delivery, raws, next) {
      await expiry.runIfDue()
      await handleOnce(runtime, settings, delivery, raws, next)
    },
  }
  if (!settings.storeFailures) return extension
  extension.park = async (failed) => {
    const { raw, error, ...source } = failed
    await storeFailure(runtime.database, failed)
    runtime.logger.error({ ...source, offset: raw.offset, err: error }, 'Stored a message that failed')
  }
  return extension
}
