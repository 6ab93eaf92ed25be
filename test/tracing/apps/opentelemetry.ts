import { writeSync } from 'node:fs'
import { trace } from '@opentelemetry/api'
import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { openTelemetryTracer } from 'deimos-ts/opentelemetry'
import { runShop } from './shop.js'

const exporter = {
  export(spans, done) {
    for (const span of spans) {
      const { name, kind, attributes, status, parentSpanContext } = span
      const links = span.links.map(({ context }) => context.spanId)
      const line = { ...span.spanContext(), name, kind, attributes, status, links, parentId: parentSpanContext?.spanId }
      writeSync(1, `${JSON.stringify({ ...line, startedAt: span.startTime[0] * 1000 })}\n`)
    }
    done({ code: 0 })
  },
  async shutdown() {},
}
const tracer = openTelemetryTracer()
new NodeTracerProvider({
  spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 3_600_000 })],
}).register()

await runShop(tracer, (name, work) =>
  trace.getTracer('shop').startActiveSpan(name, (span) => work().finally(() => span.end())),
)
