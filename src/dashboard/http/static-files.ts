import { readdirSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Refusal } from './refusal.js'
import type { Reply } from './reply.js'

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
}

/** The page's files. A route is looked up in a fixed list, and never becomes a path. */
export class StaticFiles {
  readonly #paths = new Map<string, string>()

  constructor() {
    const folder = fileURLToPath(new URL('../assets', import.meta.url))
    const { resolve } = createRequire(import.meta.url)
    for (const name of readdirSync(folder)) {
      this.#paths.set(name === 'index.html' ? '/' : `/assets/${name}`, join(folder, name))
    }
    this.#paths.set('/assets/uplot.js', resolve('uplot/dist/uPlot.esm.js'))
    this.#paths.set('/assets/uplot.css', resolve('uplot/dist/uPlot.min.css'))
  }

  async reply(route: string): Promise<Reply> {
    const path = this.#paths.get(route)
    const type = path && TYPES[extname(path)]
    if (!path || !type) throw new Refusal(404, 'There is no such page.')
    return { status: 200, body: await readFile(path), headers: { 'content-type': type } }
  }
}
