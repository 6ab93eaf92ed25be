import { printable, table } from '../output.js'
import type { Snapshot, Source } from './snapshot.js'

const ERROR_WIDTH = 300

/** The status as text. `breaches` is given when limits were checked. */
export function renderStatus(snapshot: Snapshot, breaches?: string[]): string {
  const section = (title: string, source: Source, body: (snapshot: Snapshot) => string): string[] => {
    const failure = snapshot.errors.find((each) => each.source === source)
    if (failure) return [`${title}\nCannot be read: ${printable(failure.message)}`]
    return snapshot[source].length > 0 ? [`${title}\n${body(snapshot)}`] : []
  }
  const sections = [
    ...section('Outbox', 'outbox', outboxTable),
    ...section('Parked rows', 'parkedRows', parkedTable),
    ...section('Pollers', 'pollers', pollersTable),
    ...section('Consumers', 'consumers', consumersTable),
    ...section('Stored failures', 'failures', failuresTable),
  ]
  if (sections.length === 0)
    sections.push('Nothing waits in the outbox, and there are no pollers or consumers of a topic that exists.')
  if (breaches?.length) sections.push(['Past a limit', ...breaches.map(printable)].join('\n'))
  else if (breaches && snapshot.errors.length === 0) sections.push('All is within the limits.')
  return sections.join('\n\n')
}

function outboxTable({ outbox }: Snapshot): string {
  const rows = outbox.map(({ topic, pending, estimated, oldestAgeMs, parked, held, holder, lastError }) => {
    const age = pending > 0 ? duration(oldestAgeMs) : null
    return [topic, estimated ? `~${pending}` : String(pending), age, parked, held, holder, brief(lastError)]
  })
  const text = table(['TOPIC', 'PENDING', 'OLDEST', 'PARKED', 'HELD', 'RELAY', 'LAST ERROR'], rows)
  const unserved = outbox.some(({ pending, held, holder }) => pending > held && holder === null)
  return unserved ? `${text}\nRows wait with no relay. Run \`deimos db-producer\`.` : text
}

function parkedTable({ outbox, parkedRows }: Snapshot): string {
  const rows = parkedRows.map(({ id, topic, held, parkedAt, error }) => {
    return [id, topic, held, duration(Date.now() - parkedAt.getTime()), brief(error)]
  })
  const more = outbox.reduce((sum, { parked }) => sum + parked, 0) - rows.length
  return [
    table(['ID', 'TOPIC', 'HELD', 'PARKED FOR', 'REASON'], rows),
    ...(more > 0 ? [`And ${more} more: \`deimos outbox list\`.`] : []),
    'Mend the cause and run `deimos outbox retry ID`, or give a row up with `deimos outbox discard ID`.',
  ].join('\n')
}

function pollersTable({ pollers }: Snapshot): string {
  const rows = pollers.map(({ name, delayMs, parked, holder, lastError }) => {
    return [name, delayMs === null ? null : duration(delayMs), parked, holder, brief(lastError)]
  })
  return table(['POLLER', 'DELAY', 'PARKED', 'HOLDER', 'LAST ERROR'], rows)
}

function consumersTable({ consumers }: Snapshot): string {
  const rows = consumers.map(({ groupId, topic, partition, lag, deadLetters, deadLettersCapped }) => {
    return [groupId, topic, partition, lag, deadLettersCapped ? `${deadLetters}+` : deadLetters]
  })
  const text = table(['GROUP', 'TOPIC', 'PARTITION', 'LAG', 'DEAD LETTERS'], rows)
  const mayHaveLetters = consumers.some(({ deadLetters, deadLettersCapped }) => deadLetters > 0 || deadLettersCapped)
  return mayHaveLetters ? `${text}\nSee them with \`deimos dead-letters list\`.` : text
}

function failuresTable({ failures }: Snapshot): string {
  const rows = failures.map(({ consumer, topic, count, oldestAgeMs }) => [
    consumer,
    topic,
    count,
    duration(oldestAgeMs),
  ])
  return `${table(['CONSUMER', 'TOPIC', 'FAILURES', 'OLDEST'], rows)}\nSee them with \`deimos failures list\`.`
}

function brief(error: string | null): string | null {
  const line = error?.replace(/\s*\n\s*/g, ' ') ?? null
  return line && line.length > ERROR_WIDTH ? `${line.slice(0, ERROR_WIDTH)}…` : line
}

/** In its two largest units. */
export function duration(ms: number): string {
  const seconds = Math.floor(ms / 1000)
  const minutes = Math.floor(seconds / 60)
  const hours = Math.floor(minutes / 60)
  if (seconds < 1) return `${Math.max(0, Math.floor(ms))}ms`
  if (minutes < 1) return `${seconds}s`
  if (hours < 1) return `${minutes}m ${seconds % 60}s`
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`
}
