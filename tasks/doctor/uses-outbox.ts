import type { Features } from '../../src/features.js'

/** A config that has a database and declares nothing is a relay's. */
export function usesOutbox({ runtime, producers, consumers, pollers }: Features): boolean {
  if (!runtime.hasDatabase) return false
  if (runtime.settings.producers.backend === 'outbox') return true
  const declared = producers.all.length + consumers.names.length + pollers.names.length
  return declared === 0 || producers.all.some(({ backend }) => backend === 'outbox')
}
