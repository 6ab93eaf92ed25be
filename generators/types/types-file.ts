import { basename, dirname } from 'node:path'
import type { ValueOptions } from '../../src/schema-backends/avro/read-scalar.js'
import type { AvroType } from '../../src/schema-backends/avro/types.js'
import type { GeneratedFile } from '../files.js'
import type { Project } from '../project.js'
import { indent, quote, source } from '../source-text.js'
import { TypeNames } from './type-names.js'
import { TypePrinter } from './type-printer.js'

const HEADER = '// Written by `deimos generate types` from the .avsc files. Run it again instead of editing this file.'

export function defaultTypesPath(project: Project): string {
  return `${project.kafkaFolder}/schema-types.${project.isTypeScript ? 'ts' : 'd.ts'}`
}

/** It replaces an earlier one of its kind, and no other file. */
export function typesFile(path: string, schemas: Map<string, AvroType>, options: ValueOptions): GeneratedFile {
  const sorted = [...schemas].sort(([a], [b]) => (a < b ? -1 : 1))
  const names = new TypeNames(sorted.map(([, type]) => type))
  const printer = new TypePrinter(names, options)
  const entries = sorted.map(
    ([name, type]) =>
      `${quote(name)}: { input: ${printer.payload(type, 'input')}; output: ${printer.payload(type, 'output')} }`,
  )
  const content = source(
    HEADER,
    "import type {} from 'deimos-ts'",
    '',
    names.declared.flatMap((type) => [...printer.declaration(type), '']),
    "declare module 'deimos-ts' {",
    '  interface Schemas {',
    indent(entries, 2),
    '  }',
    '}',
  )
  return { folder: dirname(path), name: basename(path), content, replaces: (existing) => existing.includes(HEADER) }
}
