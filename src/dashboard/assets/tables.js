import { byId, h, patch, prose } from './dom.js'
import { ago, duration, NONE, number, rate } from './format.js'
import { topicLink } from './messages.js'

const muted = (text = NONE) => h('span', { class: 'muted' }, text)
const warn = (text) => h('span', { class: 'warn' }, text)
const amount = (value, show = number) => (value > 0 ? show(value) : muted(value === 0 ? '0' : NONE))
const alarm = (value) => amount(value, (each) => warn(number(each)))

export function drawTables(overview) {
  patch(
    byId('tables'),
    [topicsTable, consumersTable, relaysTable, pollersTable].map((table) => table(overview)),
  )
}

function topicsTable({ topics, outbox, flows }) {
  const names = [...new Set([...topics, ...(outbox.value ?? []).map(({ topic }) => topic)])]
  const rows = names.map((name) => {
    const flow = flows.value?.find(({ topic }) => topic === name)
    const row = outbox.value?.find(({ topic }) => topic === name) ?? {}
    return [
      topics.includes(name) ? topicLink(name) : name,
      flow ? flow.partitions : muted(flows.value ? 'not created' : NONE),
      amount(flow?.perSecond, rate),
      amount(row.pending, (pending) => (row.estimated ? '~' : '') + number(pending)),
      row.pending > 0 ? duration(row.oldestAgeMs) : muted(),
      alarm(row.parked),
      row.holder ?? (row.pending > row.held ? warn('none') : muted()),
    ]
  })
  const head = ['Topic', '#Partitions', '#Offsets/s', '#Backlog', '#Oldest', '#Parked', 'Relay']
  return card('Topics', { value: rows }, head, 'No producer or consumer is declared, and the outbox is empty.', 'wide')
}

function consumersTable({ consumers }) {
  const row = ({ consumer, groupId, topic, members, lag, behind: [worst] }) => [
    consumer,
    groupId,
    topicLink(topic),
    members > 0 ? members : warn('none'),
    amount(lag),
    worst ? `partition ${worst.partition}, by ${number(worst.lag)}` : muted(),
  ]
  const head = ['Consumer', 'Group', 'Topic', '#Members', '#Lag', 'Furthest behind']
  return card(
    'Consumers',
    rowsOf(consumers, row),
    head,
    'No consumer is declared, or their topics do not exist yet.',
    'wide',
  )
}

function relaysTable({ relays, now }) {
  const row = ({ name, reachesKafka, startedAt, topics }) => [
    name,
    reachesKafka ? 'reached' : h('span', { class: 'bad' }, 'not reached'),
    ago(Date.parse(startedAt), now),
    amount(topics),
  ]
  const empty = 'No relay is running. `deimos db-producer` sends the outbox to Kafka.'
  return card('Relays', rowsOf(relays, row), ['Relay', 'Kafka', 'Started', '#Topics'], empty)
}

function pollersTable({ pollers }) {
  const row = ({ name, mode, holder, disabled, delayMs, parked }) => [
    name,
    mode,
    holder ?? (disabled ? muted('disabled') : warn('nowhere')),
    delayMs === null ? muted() : duration(delayMs),
    alarm(parked),
  ]
  return card(
    'Pollers',
    rowsOf(pollers, row),
    ['Poller', 'Mode', 'Runs on', '#Delay', '#Parked'],
    'No poller is declared.',
  )
}

function rowsOf({ value, error }, row) {
  return { value: value?.map(row), error }
}

/** A heading that starts with # is that of a column of numbers. */
function card(title, { value: rows, error }, head, empty, width = '') {
  const kind = (column) => ({ class: head[column].startsWith('#') && 'number' })
  const headings = head.map((name, column) => h('th', { scope: 'col', ...kind(column) }, name.replace('#', '')))
  const line = (cells) =>
    h(
      'tr',
      {},
      cells.map((cell, column) => h('td', kind(column), cell)),
    )
  const table = () => h('table', {}, h('thead', {}, h('tr', {}, headings)), h('tbody', {}, rows.map(line)))
  const note = error !== undefined ? 'Cannot be read. The reason is at the top of the page.' : rows ? empty : 'Reading…'
  return h(
    'section',
    { class: `card ${width}`, 'data-key': title, 'aria-label': title },
    h('div', { class: 'head' }, h('h2', {}, title)),
    rows?.length > 0 ? h('div', { class: 'scroll' }, table()) : h('p', { class: 'empty' }, prose(note)),
  )
}
