import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

export const page = (name) => readFileSync(`docs/${name}.md`, 'utf8')

/** The `code` of a text, outside its samples. */
export function spansOf(text) {
  return [...text.replace(/^```[\s\S]*?^```/gm, '').matchAll(/`([^`\n]+)`/g)].map(([, span]) => span)
}

/** The cells of each table row. */
export function rowsOf(text) {
  const lines = text.split('\n').filter((line) => line.startsWith('|'))
  return lines.map((line) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim()),
  )
}

/** The text of the TypeScript files in these folders, by path. */
export function sourcesIn(...folders) {
  const paths = folders.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  return new Map(paths.filter((path) => path.endsWith('.ts')).map((path) => [path, readFileSync(path, 'utf8')]))
}
