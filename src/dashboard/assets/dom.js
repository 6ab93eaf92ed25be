export const byId = (id) => document.getElementById(id)

/** Builds an element. A string child becomes a text node, so no data is ever read as markup. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) {
    if (name === 'onclick') element.onclick = value
    else if (isShown(value)) element.setAttribute(name, value)
  }
  element.append(...children.flat(3).filter(isShown))
  return element
}

/** Gives `parent` these children, and keeps the nodes that stay, so that a refresh moves no focus or selection. */
export function patch(parent, children) {
  const wanted = children.flat(3).filter(isShown)
  const spare = [...parent.childNodes]
  const kept = wanted.map((node) => {
    const index = spare.findIndex((old) => old.nodeName === node.nodeName && old.dataset?.key === node.dataset?.key)
    return index < 0 ? node : update(spare.splice(index, 1)[0], node)
  })
  for (const node of spare) node.remove()
  for (const [index, node] of kept.entries()) {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null)
  }
}

/** Leaves equal text alone, or a screen reader would announce it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text
}

/** Our own wording, with commands between backticks. */
export function prose(text) {
  return text.split('`').map((part, index) => (index % 2 === 1 ? h('code', {}, part) : part))
}

export function button(label, onclick, attributes = {}) {
  return h('button', { type: 'button', onclick, ...attributes }, label)
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    setText(old, fresh.textContent)
    return old
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name)
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value)
  old.onclick = fresh.onclick
  patch(old, [...fresh.childNodes])
  return old
}

function isShown(value) {
  return value !== false && value !== null && value !== undefined
}
