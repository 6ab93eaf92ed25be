import { readFileSync } from 'node:fs'
import { marked, type Token } from 'marked'

/** `line` is where the text starts in its page, from 1. */
export interface Excerpt {
  text: string
  line: number
}

export interface Page {
  path: string
  samples: Excerpt[]
  links: Excerpt[]
  anchors: Set<string>
}

export function readPage(path: string): Page {
  const source = readFileSync(path, 'utf8')
    .replace(/^\ufeff/, '')
    .replace(/\r\n?/g, '\n')
  const page: Page = { path, samples: [], links: [], anchors: new Set() }
  // Tokens come in order but have no position. Nested ones have lost their indent, so a first line is looked for.
  let position = 0
  const lineOf = ({ raw }: Token): number => {
    const first = raw.trimStart().split('\n', 1)[0] as string
    const found = source.indexOf(first, position)
    if (found >= 0) position = found + first.length
    return source.slice(0, position).split('\n').length
  }
  marked.walkTokens(marked.lexer(source), (token) => {
    if (token.type === 'heading') addAnchor(page.anchors, token.text)
    if (token.type === 'link' || token.type === 'image') page.links.push({ text: token.href, line: lineOf(token) })
    if (token.type !== 'code') return
    const line = lineOf(token) + 1
    if (/^(ts|typescript)\b/.test(token.lang ?? '')) page.samples.push({ text: token.text, line })
  })
  return page
}

/** As GitHub names them. */
function addAnchor(anchors: Set<string>, heading: string): void {
  const slug = heading
    .replace(/\]\([^)]*\)/g, '')
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-')
  let anchor = slug
  for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`
  anchors.add(anchor)
}
