import type { DeimosConfig } from 'deimos-ts'
import { ORDER } from '../work/orders.js'
import type { ReadingInput } from './reading.js'

export function readingConfig({ brokers, registryUrl, schemaFolder }: ReadingInput): Omit<DeimosConfig, 'database'> {
  return {
    kafka: { brokers },
    schemas: { backend: 'avro-registry', path: schemaFolder, registryUrl },
    logLevel: 'warn',
  }
}

export function readingOptions({ topic, groupId }: ReadingInput) {
  return { topic, groupId, schema: ORDER.name, key: 'plain' as const }
}
