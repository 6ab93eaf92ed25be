import { act, confirmAction } from './actions.js'
import { contentsView, keyView } from './contents.js'
import { button, byId, h, patch, prose } from './dom.js'
import { ago, moment, number } from './format.js'
import { KINDS } from './kinds.js'
import { get } from './server.js'

const FIRST_FEW = 3

/** What is stuck and why, with the buttons that free it. */
export class Attention {
  #refresh
  #overview
  /** Kinds whose whole list is shown. */
  #unfolded = new Set()
  /** Kinds with an action under way. */
  #busy = new Set()
  /** The payloads that are open, by kind and id. */
  #opened = new Map()

  constructor(refresh) {
    this.#refresh = refresh
  }

  draw(overview = this.#overview) {
    this.#overview = overview
    const { problems, stuck } = overview
    const section = byId('attention')
    const hadFocus = section.contains(document.activeElement)
    patch(section, [
      problems.length > 0 && h('ul', { class: 'card problems', 'data-key': 'problems' }, problems.map(problemView)),
      stuck.map((list) => this.#listView(list)),
      problems.length + stuck.length === 0 && calmView(overview),
    ])
    // The button went with its entry. The keyboard carries on from here, and not from the top of the page.
    if (hadFocus && !section.contains(document.activeElement)) section.focus({ preventScroll: true })
  }

  #listView({ kind, count, items, error }) {
    const { title, about, retry } = KINDS[kind]
    const isUnfolded = this.#unfolded.has(kind)
    const shown = isUnfolded ? items : items.slice(0, FIRST_FEW)
    const waiting = shown.filter(({ isRetrying }) => !isRetrying).map(({ id }) => id)
    const fold = () => {
      if (!this.#unfolded.delete(kind)) this.#unfolded.add(kind)
      this.draw()
    }
    const bulk = [
      count > 1 && this.#button(`${retry.verb} all ${number(count)}`, kind, 'retry', 'all', count, title),
      waiting.length > 1 &&
        this.#button(`Discard these ${waiting.length}`, kind, 'discard', waiting, waiting.length, title),
    ]
    const foot = [
      button(isUnfolded ? 'Show fewer' : `Show ${items.length - FIRST_FEW} more`, fold, { class: 'quiet' }),
      isUnfolded &&
        count > items.length &&
        h('span', { class: 'muted' }, `${number(count - items.length)} others follow these.`),
    ]
    return h(
      'section',
      { class: 'card stuck', 'data-key': kind, 'aria-label': title },
      h(
        'div',
        { class: 'head' },
        h('h2', {}, title),
        h('span', { class: 'count' }, number(count)),
        h('span', { class: 'muted' }, about),
        h('div', { class: 'buttons' }, bulk),
      ),
      error !== undefined && h('p', { class: 'empty' }, 'They cannot be listed: ', h('span', { class: 'bad' }, error)),
      h(
        'ul',
        {},
        shown.map((item) => this.#itemView(kind, item)),
      ),
      items.length > FIRST_FEW && h('div', { class: 'foot' }, foot),
    )
  }

  #itemView(kind, { id, name, key, error, since, facts, isRetrying, hasContents }) {
    const words = KINDS[kind]
    const opened = this.#opened.get(`${kind} ${id}`)
    const toggle = { 'aria-expanded': String(opened !== undefined), 'aria-label': `Payload of ${name}` }
    const action = (each) =>
      this.#button(words[each].verb, kind, each, [id], 1, name, { 'aria-label': `${words[each].verb} ${name}` })
    return h(
      'li',
      { class: 'entry', 'data-key': id },
      h(
        'div',
        { class: 'name' },
        h('h3', {}, name),
        keyView(key),
        facts.map((fact) => h('span', {}, fact)),
        h('span', { title: moment(since) }, `${words.since} ${ago(since, this.#overview.now)}`),
      ),
      h('p', { class: 'error' }, error),
      h(
        'div',
        { class: 'buttons' },
        hasContents && button('Payload', () => this.#toggle(kind, id), toggle),
        isRetrying ? h('span', { class: 'tag' }, 'Waits for its turn') : [action('retry'), action('discard')],
      ),
      opened?.(),
    )
  }

  #button(label, kind, action, ids, count, subject, attributes = { class: 'quiet' }) {
    const run = async () => {
      if (this.#busy.has(kind) || !(await confirmAction(kind, action, count, subject))) return
      this.#busy.add(kind)
      this.draw()
      await act(kind, action, ids)
      this.#busy.delete(kind)
      await this.#refresh()
    }
    const state = { 'data-key': action, 'aria-disabled': this.#busy.has(kind) && 'true' }
    return !this.#overview.readOnly && button(label, run, { ...state, ...attributes })
  }

  async #toggle(kind, id) {
    const key = `${kind} ${id}`
    if (this.#opened.delete(key)) return this.draw()
    this.#opened.set(key, () => h('p', { class: 'wide muted' }, 'Reading…'))
    this.draw()
    const view = await get('contents', { kind, id }).then(
      (contents) => () => contentsView(contents),
      (error) => () => h('p', { class: 'wide warn' }, error.message),
    )
    if (this.#opened.has(key)) this.#opened.set(key, view)
    this.draw()
  }
}

/** Whether a source has yet to answer for the first time. */
export function isReading({ outbox, relays, pollers, flows, consumers, deadLetters, failures }) {
  return [outbox, relays, pollers, flows, consumers, deadLetters, failures].some(
    ({ value, error }) => value === undefined && error === undefined,
  )
}

function problemView({ title, error, fix }) {
  return h(
    'li',
    { class: 'entry', 'data-key': title },
    h('h2', {}, title),
    error !== undefined && h('p', { class: 'error' }, error),
    h('p', { class: 'muted' }, prose(fix)),
  )
}

function calmView(overview) {
  if (isReading(overview)) return h('div', { class: 'card head muted' }, 'Waiting for the database and the brokers…')
  const text = 'No row is parked, no message has failed, and no relay, poller or consumer is held up.'
  return h('div', { class: 'card calm' }, h('h2', {}, 'Nothing is stuck'), h('p', { class: 'muted' }, text))
}
