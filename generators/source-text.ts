const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', "'": "\\'", '\\': '\\\\' }

/** A string literal. */
export function quote(text: string): string {
  const escaped = (character: string): string =>
    ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  return `'${text.replace(/['\\\p{Control}\p{Surrogate}\u2028\u2029]/gu, escaped)}'`
}

/** A template literal, for text of many lines. */
export function backquote(text: string): string {
  return `\`${text.replace(/[`\\]|\$(?=\{)/g, '\\$&').replaceAll('\r', '\\r')}\``
}

export function propertyName(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quote(name)
}

/** The lines of a JSDoc comment; none if there is no text. */
export function docLines(doc: unknown): string[] {
  if (typeof doc !== 'string' || doc.trim() === '') return []
  // The compiler obeys "@ts-ignore" and "@internal" in any comment.
  const inert = doc.replaceAll('*/', '*\\/').replace(/@(?=ts-|internal)/g, '@ ')
  const lines = inert
    .trim()
    .split(/\r\n|[\n\r\u2028\u2029]/)
    .map((line) => line.replace(/\p{Control}/gu, ' ').trimEnd())
  return lines.length === 1 ? [`/** ${lines[0]} */`] : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */']
}

export function indent(lines: string[], depth = 1): string[] {
  return lines.map((line) => line && '  '.repeat(depth) + line)
}

/** A file's text. Parts that are `false` are left out. */
export function source(...parts: (string | false | string[])[]): string {
  return `${parts.flatMap((part) => (part === false ? [] : part)).join('\n')}\n`
}
