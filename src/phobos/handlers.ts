import { suggest } from '../config/parse-options.js'
import type { ConsumerHandler } from '../consumers/handler.js'
import type { Section } from './section.js'

type Exports = Readonly<Record<string, unknown>>
type Method = 'consume' | 'consumeBatch'

/** Finds the listeners' handlers by their Ruby names. */
export class HandlerFinder {
  readonly #exports: Exports
  readonly #builtIn: Exports
  /** The name that each export has stood in for. */
  readonly #shortened = new Map<string, string>()

  constructor(exports: Exports, builtIn: Exports) {
    this.#builtIn = builtIn
    this.#exports = exports
  }

  /** Gives a function, so that no constructor runs for a file that is refused. */
  find(listener: Section, name: string, method: Method): (() => ConsumerHandler) | undefined {
    const path = name.replace(/^::/, '').split('::')
    const short = path.at(-1) as string
    const whole = path.join('::')
    const exact = own(this.#exports, whole) ?? path.reduce<unknown>(own, this.#exports) ?? own(this.#builtIn, whole)
    const found = exact ?? own(this.#exports, short)
    if (Object(found) !== found) {
      const known = Object.keys(this.#exports).filter((each) => each !== 'default')
      const hint = known.length > 0 ? suggest(short, known) : 'give the boot file with -b, or the "handlers" option'
      return listener.refuse('handler', `nothing is exported as "${short}" (${hint})`)
    }
    if (path.length === 1 || exact === undefined) {
      const other = this.#shortened.get(short) ?? whole
      this.#shortened.set(short, other)
      if (other !== whole) {
        return listener.refuse('handler', `"${short}" would stand for ${other} too. Export it by its whole name`)
      }
    }
    return () => handlerOf(found as object, name, method)
  }
}

function own(holder: unknown, name: string): unknown {
  return Object(holder) === holder && Object.hasOwn(holder as object, name) ? (holder as Exports)[name] : undefined
}

/** Of a class, an object or a function. In Phobos `start` and `stop` belong to the class, so static ones count. */
function handlerOf(found: object, name: string, method: Method): ConsumerHandler {
  const isClass =
    typeof found === 'function' &&
    (/^class\b/.test(Function.prototype.toString.call(found)) ||
      found.prototype?.consume ||
      found.prototype?.consumeBatch)
  if (typeof found === 'function' && !isClass) return { [method]: found }
  const instance: ConsumerHandler = isClass ? new (found as new () => ConsumerHandler)() : found
  if (typeof instance[method] !== 'function') {
    const rule = '"delivery: inline_batch" calls consumeBatch, and any other calls consume'
    throw new Error(`the handler ${name} has no method ${method}; ${rule}`)
  }
  const hook = (which: 'start' | 'stop') => (): unknown =>
    instance[which] ? instance[which]() : (found as ConsumerHandler)[which]?.()
  return { [method]: instance[method].bind(instance), start: hook('start'), stop: hook('stop') }
}
