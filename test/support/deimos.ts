import { Deimos } from 'deimos-ts'
import { onTestFinished } from 'vitest'
import { mergeConfig } from '../../src/config/merge-config.js'
import { brokers } from './services.js'

/** An instance on the shared broker, with JSON payloads and no logs, that stops when the test ends. */
export function deimosForTest(config = {}) {
  const defaults = { kafka: { brokers }, schemas: { backend: 'json' }, logLevel: process.env.LOG ?? 'silent' }
  const deimos = new Deimos(mergeConfig(defaults, config))
  onTestFinished(() => deimos.stop())
  return deimos
}

/** Resolves with the next instrumentation event of this name that passes the check. */
export function nextEvent(deimos, name, check = (_event) => true) {
  return new Promise((resolve) => {
    const off = deimos.on(name, (event) => {
      if (!check(event)) return
      off()
      resolve(event)
    })
  })
}
