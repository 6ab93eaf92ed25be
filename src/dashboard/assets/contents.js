import { h } from './dom.js'

/** A message's payload, headers and stack. */
export function contentsView({ payload, headers, note, stack }) {
  const isPlain = !headers && !stack
  const block = (title, text) => [!isPlain && h('h4', {}, title), h('pre', {}, text)]
  return h(
    'div',
    { class: 'contents' },
    note !== undefined && h('p', { class: 'warn' }, note),
    payload === null ? h('p', { class: 'muted' }, 'A tombstone: it has no payload.') : block('Payload', payload),
    headers !== null && block('Headers', headers),
    stack !== undefined && block('Stack', stack),
  )
}

export function keyView(key) {
  return key !== null && h('span', {}, 'key ', h('code', {}, key))
}
