import { type Dirent, existsSync, readdirSync, statSync } from 'node:fs'
import { posix } from 'node:path'
import { PackageJson } from './package-json.js'

export interface LanguageOptions {
  js?: boolean
  ts?: boolean
}

const SEARCH_DEPTH = 4

/** The app in the working directory, and how code for it must be written. */
export class Project {
  readonly packageJson = new PackageJson()
  /** Whether it has no code yet. */
  readonly isEmpty: boolean
  readonly isTypeScript: boolean
  readonly isEsm: boolean
  /** Where its code is. */
  readonly root: string
  /** Its config file, if that has one of the usual names. */
  readonly configFile = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((each) => `deimos.config.${each}`).find(existsSync)

  /** With `mayBecomeEsm`, a package that has neither code nor a type is taken as ESM, and the caller makes it so. */
  constructor({ js = false, ts = false }: LanguageOptions, mayBecomeEsm = false) {
    const code = codeIn('.', SEARCH_DEPTH)
    const hasTsconfig = existsSync('tsconfig.json')
    const { type } = this.packageJson.manifest
    // A config in JavaScript is loaded by Node itself, which cannot import TypeScript.
    const usesTypeScript = this.configFile?.endsWith('ts') ?? (hasTsconfig || code.every((name) => /tsx?$/.test(name)))
    this.isEmpty = !hasTsconfig && code.length === 0
    this.isTypeScript = ts || (!js && usesTypeScript)
    this.isEsm = type === 'module' || (type === undefined && this.isEmpty && mayBecomeEsm)
    this.root = isFolder('src') ? 'src' : '.'
  }

  /** JavaScript is always written as an ES module, which a CommonJS app can `require`. */
  get extension(): string {
    return this.isTypeScript ? 'ts' : this.isEsm ? 'js' : 'mjs'
  }

  /** Holds producers, consumers, pollers and types. An app that got `src` after `init` keeps its folder. */
  get kafkaFolder(): string {
    return !isFolder('src/kafka') && isFolder('kafka/producers') ? 'kafka' : posix.join(this.root, 'kafka')
  }

  /** Where `new Deimos` is: inside `src` if it has a file for that, so that the app's build can import it. */
  get instanceFile(): string {
    const inside = `${this.kafkaFolder}/deimos.${this.extension}`
    return existsSync(inside) ? inside : (this.configFile ?? `deimos.config.${this.extension}`)
  }

  /** How one file imports another. */
  specifier(from: string, to: string): string {
    const path = posix.relative(posix.dirname(from), to).replace(/^(?!\.\.\/)/, './')
    // Under CommonJS, ts-node and Jest do not look for a .ts file behind ".js".
    return path.replace(/\.ts$/, this.isEsm ? '.js' : '')
  }
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false
}

/** The names of the app's own source files. */
function codeIn(folder: string, depth: number): string[] {
  let entries: Dirent[] = []
  try {
    entries = readdirSync(folder, { withFileTypes: true })
  } catch {
    // Such as a database's volume, which holds no code.
  }
  return entries.flatMap((entry) => {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') return []
    if (entry.isDirectory()) return depth > 1 ? codeIn(posix.join(folder, entry.name), depth - 1) : []
    return /\.[cm]?[jt]sx?$/.test(entry.name) ? entry.name : []
  })
}
