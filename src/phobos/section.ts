import { suggest } from '../config/parse-options.js'
import { isPlainObject } from '../config/plain-object.js'
import { messageOf } from '../errors.js'
import type { Template } from './erb.js'

/** What reading a file has found. Each entry starts with its setting's path, and quotes no value. */
export interface Findings {
  /** These keep the file from loading. */
  problems: Set<string>
  /** Settings that are not honoured, and can safely be left so. */
  warnings: Set<string>
}

const MAX_INT = 2 ** 31 - 1

/** One mapping of the file. Every scalar is text until a setting asks for its type; a blank one is absent. */
export class Section {
  readonly path: string
  readonly #values = new Map<string, unknown>()
  readonly #asked = new Set<string>()
  readonly #children: Section[] = []
  readonly #fill: Template['fill']
  readonly #findings: Findings

  constructor(path: string, raw: unknown, fill: Template['fill'], findings: Findings) {
    this.path = path
    this.#fill = fill
    this.#findings = findings
    // Ruby's YAML may write a key as a symbol.
    if (isPlainObject(raw))
      for (const [key, value] of Object.entries(raw)) this.#values.set(key.replace(/^:/, ''), value)
    else if (raw !== undefined && raw !== null)
      findings.problems.add(`${path || 'the file'}: expected "name: value" lines`)
  }

  /** Also when it is blank. */
  has(name: string): boolean {
    this.#asked.add(name)
    return this.#values.has(name)
  }

  isSet(name: string): boolean {
    return this.#value(name) !== undefined
  }

  section(name: string): Section {
    return this.#child(this.#pathOf(name), this.#value(name))
  }

  sections(name: string): Section[] {
    const list = this.#value(name) ?? []
    if (Array.isArray(list)) return list.map((each, index) => this.#child(`${this.#pathOf(name)}[${index}]`, each))
    return this.refuse(name, 'expected a list, each item of which starts with "- "') ?? []
  }

  text(name: string): string | undefined {
    const value = this.#value(name)
    return value === undefined || typeof value === 'string' ? value : this.refuse(name, 'expected one value')
  }

  /** One text or a list of them. */
  texts(name: string): string[] {
    const given = [this.#value(name) ?? []].flat()
    const list = (
      Array.isArray(this.#values.get(name)) ? given.map((each) => this.#filled(name, each) ?? []) : given
    ).flat()
    return list.every((each) => typeof each === 'string')
      ? list
      : (this.refuse(name, 'expected a list of values') ?? [])
  }

  /** Also as a Ruby symbol. */
  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const given = this.text(name)?.trim().replace(/^:/, '').toLowerCase()
    if (given === undefined) return undefined
    return choices.find((each) => each === given) ?? this.refuse(name, `expected one of ${choices.join(', ')}`)
  }

  flag(name: string): boolean | undefined {
    const given = this.text(name)?.trim()
    if (given === undefined) return undefined
    if (/^(true|yes|on|false|no|off)$/i.test(given)) return /^(true|yes|on)$/i.test(given)
    return this.refuse(name, 'expected true or false')
  }

  whole(name: string, least = 0): number | undefined {
    const value = this.#number(name)
    if (value === undefined || (Number.isInteger(value) && value >= least && value <= MAX_INT)) return value
    return this.refuse(name, `expected a whole number from ${least} to ${MAX_INT}`)
  }

  /** Reads seconds, and gives milliseconds. */
  seconds(name: string, leastMs = 0): number | undefined {
    const value = this.#number(name)
    if (value === undefined) return undefined
    const ms = Math.max(Math.round(value * 1000), Math.sign(value))
    if (ms >= leastMs && ms <= MAX_INT) return ms
    return this.refuse(name, `expected a number of seconds, from ${leastMs / 1000} to ${Math.floor(MAX_INT / 1000)}`)
  }

  refuse(name: string, why: string): undefined {
    this.#findings.problems.add(`${this.#pathOf(name)}: ${why}`)
  }

  warn(name: string, why: string): undefined {
    this.#findings.warnings.add(`${this.#pathOf(name)}: ${why}`)
  }

  /** Reports the names that nothing asked for. The top level may hold anchors and the app's own settings. */
  finish(): void {
    for (const name of [...this.#values.keys()].filter((each) => !this.#asked.has(each))) {
      const report = this.path === '' ? this.warn : this.refuse
      report.call(this, name, `unknown setting (${suggest(name, [...this.#asked])})`)
    }
    for (const child of this.#children) child.finish()
  }

  #value(name: string): unknown {
    return this.has(name) ? this.#filled(name, this.#values.get(name)) : undefined
  }

  #filled(name: string, raw: unknown): unknown {
    try {
      const value = typeof raw === 'string' ? this.#fill(raw) : raw
      return value === null || value === '' ? undefined : value
    } catch (error) {
      return this.refuse(name, messageOf(error))
    }
  }

  /** NaN for a form that Ruby would read otherwise, or not as a number: `010`, `1,5`, `5s`. */
  #number(name: string): number | undefined {
    const given = this.text(name)?.trim()
    if (given === undefined) return undefined
    return /^\+?((0|[1-9][\d_]*)(\.\d+)?|\.\d+)$/.test(given) ? Number(given.replaceAll('_', '')) : Number.NaN
  }

  #child(path: string, raw: unknown): Section {
    const child = new Section(path, raw, this.#fill, this.#findings)
    this.#children.push(child)
    return child
  }

  /** A name ends at a space or a colon: a line that lacks the space after its colon may hold a secret. */
  #pathOf(name: string): string {
    const shown = name.replace(/(?<=.)[\s:=].*/s, '…').slice(0, 60)
    return this.path === '' ? shown : `${this.path}.${shown}`
  }
}
