import type { TopicConsumer } from '../../src/consumers/topic-consumer.js'
import type { Admin } from '../../src/kafka/admin.js'
import { attempt, type Finding, failed, type Outcome, ok, orOk } from './finding.js'

/** What would keep these consumers from joining their groups, or lose their dead letters. */
export async function checkConsumers(admin: Admin, consumers: readonly TopicConsumer[]): Promise<Finding[]> {
  const groups = [...new Set(consumers.map(({ groupId }) => groupId))]
  const checks: Promise<Finding[]>[] = []
  if (consumers.some(({ replayTopic }) => replayTopic)) {
    const fix = 'Allow Describe and DescribeConfigs on the topics that start with the name of the dead-letter topic.'
    checks.push(attempt('dead letters', fix, () => checkDeadLetters(admin, consumers)))
  }
  if (groups.length > 0) {
    const reach = async (): Promise<Outcome> => {
      await Promise.all(groups.map((groupId) => admin.groupOffsets(groupId)))
      return ok(`${groups.length} checked, and each has a coordinator that answers.`)
    }
    checks.push(attempt('groups', 'Allow Describe on the group, and Read to its consumers.', reach))
  }
  return (await Promise.all(checks)).flat()
}

async function checkDeadLetters(admin: Admin, consumers: readonly TopicConsumer[]): Promise<Outcome[]> {
  // A consumer subscribes to its replay topic before that exists, and cannot join if it is forbidden.
  await admin.describeTopics(consumers.flatMap(({ replayTopic }) => replayTopic ?? []))
  const problems: Outcome[] = []
  for (const { topic } of await admin.describeTopics(consumers.flatMap(({ settings }) => settings.deadLetter ?? []))) {
    if (!(await admin.topicConfig(topic))['cleanup.policy']?.includes('compact')) continue
    const detail = `${topic} is compacted, so a dead letter replaces the earlier ones of its key.`
    problems.push(failed(detail, 'Set its cleanup.policy to delete.'))
  }
  return orOk(problems, 'No dead-letter topic is compacted.')
}
