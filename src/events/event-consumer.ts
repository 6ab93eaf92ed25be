import { z } from 'zod'
import { callback } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { type BaseConsumerOptions, consumerShape } from '../consumers/consumer-options.js'
import type { Consumer } from '../consumers/consumers.js'
import type { MessageMetadata } from '../consumers/delivery.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import type { Logger } from '../logging/logger.js'
import { shorten } from '../schema-backends/mismatch.js'
import { EventCodec } from './event-codec.js'
import type { EventPayload } from './event-encoding.js'
import type { BoundHandler, EventHandler } from './event-handler.js'

/** Gets what could be read of an event that has no handler. */
type UnknownHandler = (
  event: { type: string; eventTime: Date | undefined; body: unknown },
  metadata: MessageMetadata,
) => unknown

type Decided = 'topic' | 'schema' | 'key' | 'schemaBackend' | 'batch'

export interface EventConsumerOptions extends Omit<BaseConsumerOptions, Decided> {
  /** Each is what an event's `handler` method gave. */
  handlers: readonly EventHandler[]
  /** The topics of the handlers' events by default. */
  topic?: BaseConsumerOptions['topic']
  /** `fail` treats an event that has no handler as a message that cannot be decoded. */
  unknownType?: 'fail' | 'skip' | UnknownHandler
}

/** Senders choose the types, so there may be any number. */
const MAX_LOGGED_TYPES = 100

const { schema: _schema, key: _key, schemaBackend: _schemaBackend, batch: _batch, ...shared } = consumerShape
const handler = z.custom<BoundHandler>(
  (value) => typeof (value as BoundHandler | null)?.handle === 'function',
  "expected what an event's handler method gives",
)
const eventConsumerOptions = options({
  ...shared,
  topic: shared.topic.optional(),
  handlers: z.array(handler).min(1),
  unknownType: z.union([z.enum(['fail', 'skip']), callback<UnknownHandler>()]).default('fail'),
})

export function addEventConsumer({ runtime, consumers }: Features, given: EventConsumerOptions): Consumer {
  const subject = `event consumer "${given?.name ?? given?.groupId}"`
  const { handlers, unknownType, topic, ...settings } = parseOptions(eventConsumerOptions, given, subject)
  const handlersOf = routesOf(handlers, topic === undefined, subject)
  const onUnknown = typeof unknownType === 'function' ? unknownType : skipping(runtime.logger)
  return consumers.add<EventPayload>({
    ...settings,
    topic: topic ?? [...new Set(handlers.map((each) => each.topic))],
    key: 'plain',
    schemaBackend: {
      codec: (target) =>
        new EventCodec(runtime.schemas, target.topic, [...handlersOf(target.topic).values()], unknownType === 'fail'),
    },
    consume(payload, metadata) {
      // A tombstone holds no event.
      if (payload === null) return undefined
      const { type, body } = payload
      const eventTime = payload.event_time as Date
      const found = handlersOf(metadata.topic).get(type)
      return found
        ? found.handle(body, { ...metadata, type, eventTime })
        : onUnknown({ type, eventTime, body }, metadata)
    },
  })
}

/** Gives a topic's handlers by type. Unless `byTopic` is set, all of them serve every topic. */
function routesOf(
  handlers: readonly BoundHandler[],
  byTopic: boolean,
  subject: string,
): (topic: string) => ReadonlyMap<string, BoundHandler> {
  const routes = new Map<string, Map<string, BoundHandler>>()
  for (const each of handlers) {
    const route = byTopic ? each.topic : ''
    const types = routes.get(route) ?? new Map<string, BoundHandler>()
    if (types.has(each.type)) {
      throw new DeimosError('CONFIG_INVALID', `Invalid ${subject}: the type "${each.type}" has two handlers. Keep one`)
    }
    routes.set(route, types.set(each.type, each))
  }
  return (topic) => routes.get(byTopic ? topic : '') ?? new Map()
}

function skipping(logger: Logger): UnknownHandler {
  const logged = new Set<string>()
  return (event, { consumer, topic }) => {
    const type = shorten(event.type, 255)
    if (logged.has(type) || logged.size >= MAX_LOGGED_TYPES) return
    logged.add(type)
    logger.warn({ consumer, topic, type }, 'Skipping the events of a type that has no handler')
  }
}
