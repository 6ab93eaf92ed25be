import { Attention, isReading } from './attention.js'
import { createCharts } from './charts.js'
import { byId, setText } from './dom.js'
import { clock, number } from './format.js'
import { Messages } from './messages.js'
import { get, rememberToken } from './server.js'
import { drawTables } from './tables.js'
import { setUpTheme } from './theme.js'

const RETRY_MS = 2000

const attention = new Attention(refresh)
const messages = new Messages()
const charts = createCharts()
let overview
let failure
let timer
let asked = 0

async function refresh() {
  clearTimeout(timer)
  const turn = ++asked
  const answer = await get('overview').catch((error) => error)
  if (turn !== asked) return
  failure = answer instanceof Error ? answer : undefined
  if (!failure) overview = answer
  const isLocked = failure?.status === 401
  if (isLocked) overview = undefined
  // A hidden tab asks for nothing.
  else timer = setTimeout(() => document.hidden || refresh(), overview?.refreshMs ?? RETRY_MS)
  draw()
}

function draw() {
  const [view, topic] = location.hash.slice(1).split('/')
  const shown = view === 'messages' ? 'messages' : 'overview'
  for (const name of ['overview', 'messages']) {
    byId(name).hidden = !overview || name !== shown
    byId(`to-${name}`).ariaCurrent = name === shown ? 'page' : null
  }
  drawConnection()
  if (!overview) return
  if (shown === 'messages') return messages.show(overview.topics, topic || undefined)
  messages.leave()
  attention.draw(overview)
  for (const chart of charts) chart.draw(overview)
  drawTables(overview)
}

function drawConnection() {
  const isLocked = failure?.status === 401
  const wasLocked = !byId('sign-in').hidden
  byId('sign-in').hidden = !isLocked
  if (isLocked && !wasLocked) byId('token').focus()
  byId('offline').hidden = !failure || isLocked
  const since = overview ? ` This is how things stood at ${clock(overview.now)}.` : ''
  setText(byId('offline'), failure ? `${failure.message}${since} The page keeps trying.` : '')

  const open = overview ? overview.stuck.reduce((sum, { count }) => sum + count, overview.problems.length) : 0
  const [tone, state] = stateOf(isLocked, open)
  byId('state').className = `state ${tone}`
  setText(byId('state'), state)
  // The default client id would only repeat the heading.
  const title = overview && overview.title !== 'deimos' ? overview.title : ''
  setText(byId('title'), title)
  byId('read-only').hidden = !overview?.readOnly
  document.title = `${open > 0 ? `(${number(open)}) ` : ''}Deimos${title && ` · ${title}`}`
}

function stateOf(isLocked, open) {
  if (isLocked) return ['muted', 'Signed out']
  if (failure) return ['bad', 'Offline']
  if (open > 0) return [overview.problems.length > 0 ? 'bad' : 'warn', `${number(open)} to look at`]
  return !overview || isReading(overview) ? ['muted', 'Connecting'] : ['good', 'All clear']
}

byId('sign-in').onsubmit = async (event) => {
  event.preventDefault()
  rememberToken(byId('token').value.trim())
  byId('token').value = ''
  setText(byId('token-error'), '')
  await refresh()
  if (failure?.status === 401) setText(byId('token-error'), 'That is not the token.')
}
addEventListener('hashchange', () => {
  const hadFocus = byId('overview').contains(document.activeElement)
  draw()
  if (hadFocus) byId('messages').focus()
})
document.addEventListener('visibilitychange', () => document.hidden || refresh())
setUpTheme(draw)
await refresh()
