import { z } from 'zod'
import { BACKEND_NAMES, type BackendChoice, type PublishBackend } from '../backends/publish-backend.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Interceptor } from '../producers/interceptors.js'
import { type BufferConfig, bufferConfig } from './buffer-config.js'
import { callback, implementing, text } from './option-types.js'
import { options } from './parse-options.js'

export interface ProducersConfig {
  backend?: BackendChoice
  /** Put before the topic of every producer. */
  topicPrefix?: string
  /** All producers, or those of these names, publish nothing. */
  disabled?: boolean | string[]
  /** Run around every publish, the first outermost. */
  interceptors?: Interceptor[]
  /** The buffer of the `kafka-async` backend. */
  buffer?: BufferConfig
  /** Gets the messages of a send that failed for good after its `publish` had returned. */
  onUndelivered?: (messages: readonly EncodedMessage[], error: Error) => void | Promise<void>
}

export const backendOption = z.union([z.enum(BACKEND_NAMES), implementing<PublishBackend>('publish')])
export const interceptorsOption = z.array(callback<Interceptor>()).default([])

export const producersConfig = options({
  backend: backendOption.default('kafka'),
  topicPrefix: z
    .string()
    .regex(/^[\w.-]*$/, 'expected only letters, digits, ".", "_" or "-"')
    .default(''),
  disabled: z.union([z.boolean(), z.array(text)]).default(false),
  interceptors: interceptorsOption,
  buffer: bufferConfig.prefault({}),
  onUndelivered: callback<NonNullable<ProducersConfig['onUndelivered']>>().optional(),
})
