import type { Features } from '../../src/features.js'
import { checkConsumers } from './check-consumers.js'
import { checkTopics } from './check-topics.js'
import { attempt, type Finding, type Outcome, ok, passed, skipped, warning } from './finding.js'
import { usesOutbox } from './uses-outbox.js'

const TRANSACTION_MS = 10_000

export async function checkKafka(features: Features): Promise<Finding[]> {
  const { runtime, producers, consumers } = features
  const { kafka, outbox } = runtime.settings
  const onlyStores = producers.all.length > 0 && producers.all.every(({ backend }) => backend === 'outbox')
  if (!kafka.brokers && kafka.client !== 'memory' && onlyStores && consumers.names.length === 0) {
    const fix = 'Set "kafka.brokers", unless the relay runs with another config.'
    return [{ check: 'broker', ...warning('None is configured, so this config can only write to the outbox.', fix) }]
  }
  const reach = 'Start Kafka, or correct "kafka.brokers", "kafka.ssl" and "kafka.sasl".'
  const broker = await attempt('broker', reach, async () => {
    const { clusterId, brokers } = await runtime.kafka.admin.describeCluster()
    return ok(`Cluster ${clusterId ?? 'with no id'} at ${brokers.join(', ')}.`)
  })
  if (!passed(broker)) return [...broker, skipped('topics', 'They need the broker.')]

  const describe = 'Allow Describe on the topics.'
  const enabled = consumers.all.filter(({ settings }) => !settings.disabled)
  const rest = [attempt('topics', describe, () => checkTopics(features)), checkConsumers(runtime.kafka.admin, enabled)]
  if (usesOutbox(features) && outbox.fencing) {
    const prefix = `${outbox.transactionalIdPrefix}-`
    const allow = `Allow Write on transactional ids that start with "${prefix}", or set "outbox.fencing: false".`
    rest.push(attempt('transactions', allow, () => checkTransactions(features, `${prefix}doctor`)))
  }
  return [...broker, ...(await Promise.all(rest)).flat()]
}

/** Takes an id that no relay uses, and writes nothing. */
async function checkTransactions({ runtime }: Features, transactionalId: string): Promise<Outcome> {
  const patience = { transactionTimeoutMs: TRANSACTION_MS, deliveryTimeoutMs: TRANSACTION_MS }
  await (await runtime.kafka.transactionalSender({ transactionalId, ...patience })).close()
  return ok('The relay can fence with Kafka transactions.')
}
