import type { PoolClient } from 'pg'
import { z } from 'zod'
import type { DeimosConfig } from '../config/config.js'
import { mergeConfig } from '../config/merge-config.js'
import { text } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import type { MessageMetadata } from '../consumers/delivery.js'
import { Deimos } from '../deimos.js'
import { messageOf } from '../errors.js'
import { internalsOf } from '../internals.js'
import { defaultLogger } from '../logging/logger.js'
import { clientSettings } from './client-settings.js'
import { HandlerFinder } from './handlers.js'
import { listenerOf, sharedSettings } from './listener-settings.js'
import { logLevelOf } from './logger-settings.js'
import { producerSettings } from './producer-settings.js'
import { invalidFile, readSections } from './read-file.js'
import type { Findings } from './section.js'

export interface PhobosOptions<Tx = PoolClient> {
  /** By the names that the listeners give. A module's exports will do. */
  handlers?: Readonly<Record<string, unknown>>
  /** Merged over what the file sets. */
  config?: DeimosConfig<Tx>
  /** What the ERB tags read; `process.env` by default. */
  env?: Readonly<Record<string, string | undefined>>
}

const anObject = z
  .custom<object>((value) => typeof value === 'object' && value !== null, 'expected an object')
  .optional()
const phobosOptions = options({ handlers: anObject, config: anObject, env: anObject })

/** The instance that a phobos.yml describes, with a consumer for each listener. It is not started. */
export async function fromPhobos<Tx = PoolClient>(file: string, given: PhobosOptions<Tx> = {}): Promise<Deimos<Tx>> {
  parseOptions(text, file, 'path of a phobos.yml')
  parseOptions(phobosOptions, given, 'options of fromPhobos')
  const findings: Findings = { problems: new Set(), warnings: new Set() }
  const root = await readSections(file, given.env ?? process.env, findings)
  const kafka = root.section('kafka')
  const producer = root.section('producer')
  const consumer = root.section('consumer')
  const config = mergeConfig<Tx>(
    { kafka: clientSettings(kafka, producer, consumer), logLevel: logLevelOf(root.section('logger')) },
    // A Phobos handler gets each payload as it was sent.
    { schemas: { backend: 'plain' }, ...producerSettings(producer) },
    given.config,
  )
  const shared = sharedSettings(consumer, root.section('backoff'))
  const echo = (payload: unknown, { topic, partition, offset, key }: MessageMetadata): void =>
    internalsOf(deimos).runtime.logger.info({ topic, partition, offset, key, payload }, 'Consumed a message')
  const finder = new HandlerFinder({ ...given.handlers }, { 'Phobos::EchoHandler': echo })
  const listeners = root.sections('listeners').flatMap((listener) => listenerOf(listener, shared, finder) ?? [])
  root.finish()
  if (!config.kafka?.brokers && ![...findings.problems].some((problem) => problem.includes('seed_brokers:'))) {
    kafka.refuse('seed_brokers', 'is missing, or its environment variable is not set')
    // An unknown name at the top may be the cause.
    for (const warning of findings.warnings) if (warning.includes(': unknown setting')) findings.problems.add(warning)
  }
  if (findings.problems.size > 0) throw invalidFile(file, findings.problems)

  const deimos: Deimos<Tx> = new Deimos(config)
  for (const { path, options, handler } of listeners) {
    try {
      deimos.consumer({ ...options, handler: handler() })
    } catch (cause) {
      throw Object.assign(invalidFile(file, [`${path}: ${messageOf(cause)}`]), { cause })
    }
  }
  // The file's own level must not hide what it sets in vain.
  const logger = config.logger ?? defaultLogger(given.config?.logLevel ?? 'warn')
  for (const warning of findings.warnings) logger.warn({ file }, `Not honoured: ${warning}`)
  return deimos
}
