import { existsSync } from 'node:fs'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { type Page, readPage } from './page.js'

export function brokenLinks({ path, links }: Page): string[] {
  return links.flatMap(({ text, line }) => {
    const problem = problemOf(new URL(text, pathToFileURL(path)))
    return problem ? [`${path}:${line}: the link "${text}" ${problem}`] : []
  })
}

function problemOf(url: URL): string | undefined {
  if (url.protocol !== 'file:') return undefined
  const target = fileURLToPath(url)
  if (!existsSync(target)) return 'leads to no file'
  if (!url.hash || !target.endsWith('.md')) return undefined
  return readPage(target).anchors.has(decodeURIComponent(url.hash.slice(1))) ? undefined : 'leads to no heading'
}
