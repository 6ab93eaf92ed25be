import { z } from 'zod'
import { options, parseOptions } from '../config/parse-options.js'
import type { TopicSettings } from '../config/topics-config.js'
import { isDeimosError } from '../errors.js'
import type { Admin } from '../kafka/admin.js'
import type { Runtime } from '../runtime.js'
import { type Drift, driftOf } from './drift.js'

export interface TopicReport {
  topic: string
  /** `missing` comes only from a dry run. */
  state: 'created' | 'missing' | 'in-step' | 'drifted' | 'failed'
  drift: Drift[]
  /** Why the broker refused to create or describe it. */
  error?: string
}

const syncOptions = options({ dryRun: z.boolean().default(false) })

/** Only ever creates: more partitions would move keys, and a shorter retention would delete messages. */
export async function syncTopics(runtime: Runtime, given: { dryRun?: boolean } = {}): Promise<TopicReport[]> {
  const { dryRun } = parseOptions(syncOptions, given, 'options of syncTopics')
  const reports: TopicReport[] = []
  for (const [topic, declared] of Object.entries(runtime.settings.topics)) {
    try {
      reports.push(await syncTopic(runtime.kafka.admin, topic, declared, dryRun))
    } catch (error) {
      // One topic's refusal does not hold up the others, but an outage would fail each in turn.
      if (!isDeimosError(error) || ['KAFKA_UNAVAILABLE', 'CONFIG_INVALID', 'STOPPED'].includes(error.code)) throw error
      reports.push({ topic, state: 'failed', drift: [], error: error.message })
    }
  }
  return reports
}

async function syncTopic(admin: Admin, topic: string, declared: TopicSettings, dryRun: boolean): Promise<TopicReport> {
  const [found] = await admin.describeTopics([topic])
  if (found) {
    const hasConfig = Object.keys(declared.config).length > 0
    const drift = driftOf(declared, found, hasConfig ? await admin.topicConfig(topic) : {})
    return { topic, state: drift.length > 0 ? 'drifted' : 'in-step', drift }
  }
  if (dryRun) return { topic, state: 'missing', drift: [] }
  const config = Object.fromEntries(Object.entries(declared.config).map(([name, value]) => [name, String(value)]))
  if (await admin.createTopic({ ...declared, topic, config })) return { topic, state: 'created', drift: [] }
  // Another process has just created it, perhaps otherwise.
  return syncTopic(admin, topic, declared, true)
}
