import { contentsView, keyView } from './contents.js'
import { button, byId, h, patch } from './dom.js'
import { moment } from './format.js'
import { get } from './server.js'

export function topicLink(topic, attributes = {}) {
  return h('a', { href: `#messages/${topic}`, ...attributes }, topic)
}

/** A topic's latest messages. They are read on request, so that they hold still while someone looks. */
export class Messages {
  #topics = []
  #topic
  #reading = {}

  show(topics, topic = this.#topic ?? topics[0]) {
    const isNew = topic !== this.#topic
    this.#topics = topics
    this.#topic = topic
    if (isNew) void this.#read({})
    else this.#draw()
  }

  /** The next visit reads anew. */
  leave() {
    this.#topic = undefined
  }

  async #read(meanwhile) {
    const reading = { ...meanwhile, isUnderWay: true }
    this.#reading = reading
    this.#draw()
    const read = await get('messages', { topic: this.#topic }).then(
      (messages) => ({ messages }),
      (error) => ({ error: error.message }),
    )
    if (this.#reading !== reading) return
    this.#reading = read
    this.#draw()
  }

  #draw() {
    if (this.#topic === undefined) {
      return patch(byId('messages'), [h('p', { class: 'muted' }, 'This app declares no topic yet.')])
    }
    const { messages = [], error, isUnderWay } = this.#reading
    const link = (topic) => topicLink(topic, { 'data-key': topic, 'aria-current': topic === this.#topic && 'page' })
    const refresh = button('Refresh', () => this.#read(this.#reading), { 'aria-disabled': isUnderWay && 'true' })
    const note = isUnderWay ? 'Reading…' : error ? h('span', { class: 'bad' }, error) : 'This topic holds no message.'
    patch(byId('messages'), [
      h('nav', { class: 'card topics', 'aria-label': 'Topics' }, this.#topics.map(link)),
      h(
        'div',
        { class: 'card' },
        h('div', { class: 'head' }, h('h2', {}, this.#topic), h('span', { class: 'muted' }, 'Newest first'), refresh),
        messages.length > 0 ? h('ul', {}, messages.map(messageView)) : h('p', { class: 'empty' }, note),
      ),
    ])
  }
}

function messageView(message) {
  const { partition, offset, timestamp, key } = message
  const name = h('h3', {}, `Partition ${partition}, offset ${offset}`)
  return h(
    'li',
    { class: 'entry', 'data-key': `${partition}:${offset}` },
    h('div', { class: 'name' }, name, keyView(key), h('span', {}, moment(timestamp))),
    contentsView(message),
  )
}
