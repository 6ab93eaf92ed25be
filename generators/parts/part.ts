import type { KeyConfig } from '../../src/schema-backends/schema-backend.js'
import type { GeneratedFile } from '../files.js'
import { camelCase, isReserved, kebabCase } from '../names.js'
import type { Project } from '../project.js'
import { indent, quote, source } from '../source-text.js'

export type PartKind = 'producer' | 'consumer' | 'poller'

/** A topic, and how its messages are encoded. */
export interface Target {
  topic: string
  schema: string | undefined
  key: KeyConfig
}

/**
 * A module whose one function declares a producer, consumer or poller. It takes the instance as an argument, so the
 * config imports the module and never the other way round.
 */
export class Part {
  readonly path: string
  readonly functionName: string
  readonly #folder: string
  readonly #fileName: string

  constructor(
    private readonly project: Project,
    private readonly kind: PartKind,
    private readonly name: string,
  ) {
    this.#folder = `${project.kafkaFolder}/${kind}s`
    this.#fileName = `${kebabCase(name)}.${project.extension}`
    this.path = `${this.#folder}/${this.#fileName}`
    this.functionName = camelCase(`${name} ${kind}`)
  }

  /** `call` is the start of the call, up to its options. */
  file(call: string, options: string[], imports: string[] = []): GeneratedFile {
    const { isTypeScript } = this.project
    const head = [...(isTypeScript ? ["import type { Deimos } from 'deimos-ts'"] : []), ...imports]
    const content = source(
      head.length > 0 && [...head, ''],
      !isTypeScript && "/** @param {import('deimos-ts').Deimos<unknown>} deimos */",
      `export function ${this.functionName}(deimos${isTypeScript ? ': Deimos<unknown>' : ''}) {`,
      `  return ${call}{`,
      indent(options, 2),
      '  })',
      '}',
    )
    return { folder: this.#folder, name: this.#fileName, content }
  }

  importLine(into: string): string {
    const specifier = quote(this.project.specifier(into, this.path))
    const isCommonJs = into.endsWith('.cjs') || (into.endsWith('.js') && !this.project.isEsm)
    return isCommonJs
      ? `const { ${this.functionName} } = require(${specifier})`
      : `import { ${this.functionName} } from ${specifier}`
  }

  /** The line that declares it, and exports a producer for the app's own code. */
  callLine(into: string): string {
    const call = `${this.functionName}(deimos)`
    if (this.kind !== 'producer') return call
    const short = camelCase(this.name)
    const name = isReserved(short) || short === 'deimos' ? `${short}Topic` : short
    return `${this.importLine(into).startsWith('import') ? 'export ' : ''}const ${name} = ${call}`
  }

  wiring(): string {
    const into = this.project.instanceFile
    return [`Add to ${into}:`, ...indent([this.importLine(into), this.callLine(into)])].join('\n')
  }
}

export function targetLines({ topic, schema, key }: Target): string[] {
  const keyText =
    typeof key === 'string'
      ? quote(key)
      : 'field' in key
        ? `{ field: ${quote(key.field)} }`
        : `{ schema: ${quote(key.schema)} }`
  return [`topic: ${quote(topic)},`, ...(schema === undefined ? [] : [`schema: ${quote(schema)},`]), `key: ${keyText},`]
}
