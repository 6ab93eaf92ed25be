import { isDeimosError, toError } from '../src/errors.js'

/** Results go to stdout; logs and errors go to stderr. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`)
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? String(each) : each)))
}

export function printError(thrown: unknown): void {
  const text = isDeimosError(thrown) ? `${thrown.message} [${thrown.code}]` : toError(thrown).stack
  process.stderr.write(`deimos: ${text}\n`)
}

/** Aligned columns, with numbers on the right. */
export function table(head: string[], rows: (string | number | null | undefined)[][]): string {
  const cells = [head, ...rows].map((row) => row.map((cell) => printable(String(cell ?? '-'))))
  const widths = head.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0))
  const pad = (cell: string, column: number): string =>
    typeof rows[0]?.[column] === 'number' ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0)
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n')
}

/** Users' text must not move the cursor or recolour the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Control}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`)
}

/** Exits once a pipe has taken all that was printed. */
export async function exit(): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))))
  process.exit()
}
