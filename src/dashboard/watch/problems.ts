import type { Readings } from './monitor.js'

/** Something that holds messages up. Text between backticks in `fix` is a command or an option. */
export interface Problem {
  title: string
  error?: string
  fix: string
}

/** A topic has no holder for a moment after its first row, and after its relay dies. */
const UNSERVED_MS = 15_000
const BEHIND_MS = 60_000
const STILL_MS = 30_000

const SOURCE_NAMES: Record<keyof Readings, string> = {
  outbox: 'the outbox',
  relays: 'relays',
  pollers: 'pollers',
  failures: 'stored failures',
  flows: 'topics',
  consumers: 'lag',
  deadLetters: 'dead letters',
}

export function findProblems(readings: Readings): Problem[] {
  return [unreadable, ofOutbox, ofPollers, ofConsumers].flatMap((find) => find(readings))
}

/** One outage fails several sources, in slightly different words. */
function unreadable(readings: Readings): Problem[] {
  const causes = new Map<string, { error: string; sources: string[] }>()
  for (const [source, name] of Object.entries(SOURCE_NAMES)) {
    const { error, code } = readings[source as keyof Readings]
    if (error === undefined) continue
    const cause = code?.endsWith('_UNAVAILABLE') ? code : error
    causes.set(cause, { error, sources: [...(causes.get(cause)?.sources ?? []), name] })
  }
  const fix = 'The dashboard keeps trying. `deimos doctor` tests each connection, and names the fix.'
  const list = new Intl.ListFormat('en', { type: 'disjunction' })
  return [...causes.values()].map(({ error, sources }) => ({
    title: `Cannot read ${list.format(sources)}`,
    error,
    fix,
  }))
}

function ofOutbox({ outbox, relays }: Readings): Problem[] {
  const waiting = (outbox.value ?? []).filter(({ pending, held }) => pending > held)
  if (waiting.length > 0 && relays.value?.length === 0) {
    return [{ title: 'Rows wait in the outbox, and no relay is running', fix: 'Start `deimos db-producer`.' }]
  }
  return waiting.flatMap(({ topic, held, holder, oldestAgeMs, lastError }): Problem[] => {
    if (lastError !== null) {
      const fix = 'Mend what the error names. The relay retries by itself.'
      return [{ title: `The relay cannot send to ${topic}`, error: lastError, fix }]
    }
    // The age may be that of a row behind a parked one, which has its own entry.
    if (held > 0) return []
    if (holder === null && oldestAgeMs > UNSERVED_MS) {
      return [{ title: `No relay has taken ${topic}`, fix: 'See below whether the relays reach Kafka.' }]
    }
    const fix = 'Rows come faster than they are sent. Add relays if several topics are busy.'
    return oldestAgeMs > BEHIND_MS ? [{ title: `${topic} is over a minute behind`, fix }] : []
  })
}

function ofPollers({ pollers }: Readings): Problem[] {
  return (pollers.value ?? []).flatMap(({ name, disabled, holder, lastError }): Problem[] => {
    if (disabled) return []
    if (lastError !== null) {
      const fix = holder === null ? 'Mend it, and start `deimos db-poller`.' : 'Mend it. The poller retries by itself.'
      return [{ title: `Poller ${name} is failing`, error: lastError, fix }]
    }
    return holder === null ? [{ title: `Poller ${name} is not running`, fix: 'Start `deimos db-poller`.' }] : []
  })
}

function ofConsumers({ consumers }: Readings): Problem[] {
  return (consumers.value ?? []).flatMap(({ consumer, groupId, topic, members, lag, behind }): Problem[] => {
    if (lag > 0 && members === 0) {
      return [
        { title: `Messages wait on ${topic}, and group ${groupId} has no member`, fix: 'Start `deimos consume`.' },
      ]
    }
    const still = behind.filter(({ stillForMs }) => stillForMs >= STILL_MS).map(({ partition }) => partition)
    if (still.length === 0) return []
    const where = `${topic}, ${still.length === 1 ? 'partition' : 'partitions'} ${still.sort((a, b) => a - b).join(', ')}`
    const fix = "Its handler fails, hangs or is paused. That process's `/livez` and log give the error."
    return [{ title: `Consumer ${consumer} stands still on ${where}`, fix }]
  })
}
