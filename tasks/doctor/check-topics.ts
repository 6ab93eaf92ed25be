import type { Features } from '../../src/features.js'
import { syncTopics, type TopicReport } from '../../src/topics/sync-topics.js'
import { failed, type Outcome, orOk, warning } from './finding.js'

/** The declared topics, and those that producers and consumers name. It creates none. */
export async function checkTopics({ runtime, producers, consumers }: Features): Promise<Outcome[]> {
  const { topics: declared, kafka } = runtime.settings
  const enabled = consumers.all.filter(({ settings }) => !settings.disabled)
  const read = enabled.flatMap(({ subscription }) => subscription.names)
  const written = [
    ...producers.all.filter(({ disabled }) => !disabled).map(({ topic }) => topic),
    ...enabled.flatMap(({ settings }) => settings.deadLetter ?? []),
  ]
  const others = [...new Set([...written, ...read])].filter((topic) => !Object.hasOwn(declared, topic))
  const found = others.length > 0 ? await runtime.kafka.admin.describeTopics(others) : []
  const missing = others.filter((topic) => !found.some((each) => each.topic === topic))
  const fix = 'Check the name. To create it, add it to "topics" in the config and run `deimos topics sync`.'
  const problems = [
    ...(await syncTopics(runtime, { dryRun: true })).flatMap(problemsOf),
    ...missing.map((topic) =>
      kafka.autoCreateTopics && written.includes(topic)
        ? warning(`${topic} does not exist. The first send creates it only if the broker allows that.`, fix)
        : failed(`${topic} does not exist.`, fix),
    ),
  ]
  return orOk(problems, `${others.length + Object.keys(declared).length} checked, and none is missing.`)
}

function problemsOf({ topic, state, drift, error }: TopicReport): Outcome[] {
  if (state === 'missing') return [failed(`${topic} does not exist.`, 'Run `deimos topics sync`.')]
  if (state === 'failed') return [failed(`${topic}: ${error}`, 'Allow Describe and DescribeConfigs on the topic.')]
  return drift.map(({ setting, declared, actual }) =>
    warning(`${topic} has ${setting} ${actual}, not ${declared}.`, 'Alter the topic, or "topics" in the config.'),
  )
}
