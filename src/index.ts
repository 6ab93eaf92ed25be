export { PartlySentError } from './backends/partly-sent-error.js'
export type { Priority, PublishBackend } from './backends/publish-backend.js'
export type { Checkpoint } from './checkpoints/checkpoint-metadata.js'
export type {
  CheckpointRecord,
  CheckpointStore,
  FailureStatus,
  StoredFailure,
  StoredFailures,
} from './checkpoints/checkpoint-store.js'
export type { DeimosConfig } from './config/config.js'
export type { KafkaConfig } from './config/kafka-config.js'
export { mergeConfig } from './config/merge-config.js'
export type { Consumer, ConsumerOptions, ConsumerStatus } from './consumers/consumers.js'
export type { DeadLetter, DeadLetters } from './consumers/dead-letters/dead-letters.js'
export type {
  BatchMetadata,
  ConsumedMessage,
  Delivery,
  MessageHeaders,
  MessageMetadata,
  Middleware,
} from './consumers/delivery.js'
export type { ConsumerHandler } from './consumers/handler.js'
export type { InspectedMessage } from './consumers/inspect.js'
export type { Reader, ReaderBatch, ReaderOptions } from './consumers/reader/reader.js'
export { type DashboardHandler, type DashboardOptions, dashboardHandler } from './dashboard/dashboard-handler.js'
export type { DatabaseAdapter } from './database/adapter.js'
export type { Queryable } from './database/queryable.js'
export { Deimos } from './deimos.js'
export { DeimosError, type ErrorCode, isDeimosError } from './errors.js'
export type { DomainEvent } from './events/event.js'
export type { EventConsumerOptions } from './events/event-consumer.js'
export type { EventHandler, EventMetadata } from './events/event-handler.js'
export type { EventOptions, EventPublishOptions } from './events/event-options.js'
export type { Role } from './executor/worker.js'
export type { Health } from './health/health.js'
export type { InstrumentationEvents } from './instrumentation/events.js'
export type { AssignmentMember, AssignmentStrategy } from './kafka/group.js'
export type { EncodedMessage, PartitionOffset, TopicPartition } from './kafka/messages.js'
export type { StartOptions } from './lifecycle.js'
export type { Logger, LogLevel } from './logging/logger.js'
export { type PrometheusMetrics, prometheusMetrics } from './metrics/prometheus.js'
export type { MetricsProvider, MetricTags } from './metrics/provider.js'
export type { ParkedRows } from './outbox/parked-rows.js'
export type { OutboxStatus } from './outbox/sql/outbox-status.js'
export type { ParkedRow } from './outbox/sql/parked-rows.js'
export { fromPhobos, type PhobosOptions } from './phobos/from-phobos.js'
export type { Poller, PollerOptions } from './poller/pollers.js'
export type { ParkedPollerRow } from './poller/sql/parked-rows.js'
export type { PollerStatus } from './poller/sql/read-status.js'
export type { Interceptor, PublishCall } from './producers/interceptors.js'
export type { KafkaTransaction } from './producers/kafka-transactions.js'
export type { OutgoingHeaders, OutgoingMessage, PublishOptions } from './producers/outgoing-message.js'
export type { Producer } from './producers/producer.js'
export type { ProducerOptions } from './producers/producer-options.js'
export type { Codec, CodecTarget, KeyConfig, SchemaBackend, SchemaField } from './schema-backends/schema-backend.js'
export type { Schemas } from './schema-types.js'
export type { Status } from './status.js'
export type { TopicReport } from './topics/sync-topics.js'
export type { Span, SpanOptions, TraceHeaders, Tracer } from './tracing/tracer.js'
