import { expect, test } from 'vitest'
import { startScript } from '../support/child.js'

test('dd-trace, hot-shots, prom-client and OpenTelemetry are not loaded until they are asked for', async () => {
  const { stdout, stderr } = await startScript('test/observing/count-loaded.ts').exited
  expect(stderr).toBe('')
  const { before, after } = JSON.parse(stdout)
  expect(before).toBe(0)
  expect(after).toBeGreaterThan(0)
})
