import { button, byId, h, patch, setText } from './dom.js'
import { counted, number } from './format.js'
import { KINDS } from './kinds.js'
import { post } from './server.js'

const NOTICE_MS = 8000
let noticeTimer

/** Asks, and gives whether the answer was yes. The focus starts on Cancel, so a second Enter does no harm. */
export function confirmAction(kind, action, count, subject) {
  const { noun, [action]: words } = KINDS[kind]
  const dialog = byId('confirm')
  const yes = byId('confirm-yes')
  setText(byId('confirm-title'), `${words.verb} ${count === 1 ? `this ${noun}` : counted(count, noun)}?`)
  setText(byId('confirm-subject'), subject)
  setText(byId('confirm-text'), words.effect)
  setText(yes, words.verb)
  yes.className = action === 'discard' ? 'danger' : 'primary'
  yes.onclick = () => dialog.close('yes')
  byId('confirm-no').onclick = () => dialog.close('no')
  dialog.returnValue = 'no'
  dialog.showModal()
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === 'yes')
  })
}

/** Acts, and tells the outcome. */
export async function act(kind, action, ids) {
  const { noun, [action]: words } = KINDS[kind]
  try {
    const { count, errors = [] } = await post('act', { kind, action, ids })
    const done = `${words.done} ${counted(count, noun)}.`
    if (errors.length > 0) notify(`${done} ${number(errors.length)} failed again: ${errors[0]}`, true)
    else notify(count === 0 ? 'Nothing was left to do.' : done, false)
  } catch (error) {
    notify(error.status ? error.message : `${error.message} Look at the list before you try again.`, true)
  }
}

/** A failure stays until it is dismissed. */
function notify(text, isFailure) {
  const clear = () => patch(byId('notice'), [])
  const dismiss = button('Dismiss', clear, { class: 'quiet' })
  patch(byId('notice'), [h('div', {}, h('p', { class: isFailure && 'bad' }, text), dismiss)])
  clearTimeout(noticeTimer)
  if (!isFailure) noticeTimer = setTimeout(clear, NOTICE_MS)
}
