// Type-checks each ```ts block of the manual, and follows its relative links. Arguments name other pages.
import { existsSync, readdirSync } from 'node:fs'
import { brokenLinks } from './docs/links.js'
import { readPage } from './docs/page.js'
import { sampleErrors } from './docs/samples.js'

const given = process.argv.slice(2)
const manual = [
  ...['README.md', 'CONTRIBUTING.md', 'bench/README.md'].filter(existsSync),
  ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : [])),
]
const pages = (given.length > 0 ? given : manual).map(readPage)
const problems = [...pages.flatMap(brokenLinks), ...sampleErrors(pages)]
for (const problem of problems) console.error(problem)

const count = (part: 'samples' | 'links'): number => pages.flatMap((page): unknown[] => page[part]).length
console.log(`${pages.length} pages, ${count('samples')} samples, ${count('links')} links: ${problems.length} problems`)
if (problems.length > 0) process.exitCode = 1
