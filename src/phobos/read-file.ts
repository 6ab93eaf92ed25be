import { isUtf8 } from 'node:buffer'
import { readFile, stat } from 'node:fs/promises'
import { DeimosError, messageOf } from '../errors.js'
import { parseErb } from './erb.js'
import type { Env } from './ruby-expression.js'
import { type Findings, Section } from './section.js'

const MAX_FILE_BYTES = 1_000_000
const MOST_SHOWN = 20
/** The failsafe schema warns of these, but each setting converts its own text. */
const SCALAR_TAG = /tag:yaml\.org,2002:(int|float|bool)$/

export function invalidFile(file: string, problems: Iterable<string>): DeimosError {
  const all = [...problems]
  const lines = [
    ...all.slice(0, MOST_SHOWN),
    ...(all.length > MOST_SHOWN ? [`and ${all.length - MOST_SHOWN} more`] : []),
  ]
  return new DeimosError('CONFIG_INVALID', `Cannot use ${file}:${all.length > 1 ? '\n  ' : ' '}${lines.join('\n  ')}`)
}

/** The top level of a YAML file with ERB tags. */
export async function readSections(file: string, env: Env, findings: Findings): Promise<Section> {
  const text = await readText(file).catch((error) => {
    throw invalidFile(file, [messageOf(error)])
  })
  const { yaml, fill, problems } = parseErb(text, env)
  if (problems.length > 0) throw invalidFile(file, problems)

  const { isScalar, LineCounter, parseAllDocuments } = await import('yaml')
  const lineCounter = new LineCounter()
  // With the failsafe schema, a password such as 0123 or "no" stays the text that it is.
  const how = { schema: 'failsafe', merge: true, lineCounter, prettyErrors: false, logLevel: 'error' } as const
  const documents = parseAllDocuments(yaml, { ...how, customTags: ['null'] })
  const at = (offset: number): string => `line ${lineCounter.linePos(offset).line}`
  const [document, second] = documents.filter(
    ({ contents, errors }) => errors.length > 0 || !isScalar(contents) || contents.value !== null,
  )
  const fault = document?.errors[0] ?? document?.warnings.find(({ message }) => !SCALAR_TAG.test(message))
  // The library's own text may quote the line, and with it a secret.
  if (fault)
    throw invalidFile(file, [`${at(fault.pos[0])}: invalid YAML (${fault.code.toLowerCase().replaceAll('_', ' ')})`])
  if (second) throw invalidFile(file, [`${at(second.range[0])}: a second YAML document begins. Keep one`])
  if (!document) throw invalidFile(file, ['it is empty'])
  try {
    return new Section('', document.toJS({ maxAliasCount: 10_000 }), fill, findings)
  } catch {
    throw invalidFile(file, [
      'an alias (*name) has no anchor before it, or expands without end. Quote a text that starts with "*"',
    ])
  }
}

/** UTF-8, or UTF-16 as YAML tells it: by a byte-order mark, or by the zero byte of a first character in ASCII. */
async function readText(file: string): Promise<string> {
  if ((await stat(file)).size > MAX_FILE_BYTES) throw new Error(`it is larger than ${MAX_FILE_BYTES} bytes`)
  const bytes = await readFile(file)
  const start = bytes.toString('hex', 0, 2)
  const encoding = /^(feff|00)/.test(start) ? 'utf-16be' : /^(fffe|..00)/.test(start) ? 'utf-16le' : 'utf-8'
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\ufeff+/, '')
    .replace(/\r\n?/g, '\n')
  const damage = text.search(encoding === 'utf-8' && isUtf8(bytes) ? /\0/ : /[\0\ufffd]/)
  if (damage < 0) return text
  throw new Error(`line ${text.slice(0, damage).split('\n').length}: a character is not UTF-8. Save the file as UTF-8`)
}
