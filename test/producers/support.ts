import { expect } from 'vitest'
import { deimosForTest } from '../support/deimos.js'
import { readTopic } from '../support/topics.js'

/** A user's own backend that keeps what it gets. */
export function recorder() {
  const messages = []
  return {
    messages,
    publish: async (list) => void messages.push(...list),
    values: () => messages.map(({ value }) => jsonOf(value)),
    keys: () => messages.map(({ key }) => key?.toString() ?? null),
  }
}

/** An instance whose producers send to a recorder. */
export function recordingDeimos({ producers = {}, ...config } = {}) {
  const sent = recorder()
  return { sent, deimos: deimosForTest({ ...config, producers: { backend: sent, ...producers } }) }
}

export const jsonOf = (bytes) => (bytes === null ? null : JSON.parse(bytes))

export const valuesOn = async (topic) => (await readTopic(topic)).map(({ value }) => jsonOf(value))

export const upTo = (count) => Array.from({ length: count }, (_, n) => n)

/** Matches a DeimosError. */
export const refusal = (code, text = '') => ({ code, message: expect.stringContaining(text) })

/** A logger that keeps its errors and warnings. */
export function logOf() {
  const lines = []
  const keep = (fields, message) => lines.push({ ...fields, message })
  return { lines, logger: { debug() {}, info() {}, warn: keep, error: keep } }
}
