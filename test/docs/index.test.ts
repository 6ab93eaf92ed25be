import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

test("the README's table links to every page", () => {
  const table = readFileSync('README.md', 'utf8').split('## The manual')[1]
  const pages = readdirSync('docs').filter((name) => name.endsWith('.md'))
  expect(pages.filter((name) => !table.includes(`(docs/${name})`))).toEqual([])
})
