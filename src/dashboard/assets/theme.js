import { byId, setText } from './dom.js'

const CHOICE = 'deimos-theme'

/** Follows the system, unless the viewer chose the other theme. */
export function setUpTheme(onChange) {
  const system = matchMedia('(prefers-color-scheme: dark)')
  const usual = () => (system.matches ? 'dark' : 'light')
  const current = () => localStorage.getItem(CHOICE) ?? usual()
  const other = () => (current() === 'dark' ? 'light' : 'dark')
  const apply = () => {
    document.documentElement.dataset.theme = current()
    setText(byId('theme'), other() === 'dark' ? 'Dark theme' : 'Light theme')
    onChange()
  }
  byId('theme').onclick = () => {
    if (other() === usual()) localStorage.removeItem(CHOICE)
    else localStorage.setItem(CHOICE, other())
    apply()
  }
  system.onchange = apply
  apply()
}
