import { type Generated, type WriteOptions, writeFiles } from './files.js'

/** Writes the files, and gives the text that tells the user of them and of the next steps. */
export function writeAndReport({ files, steps }: Generated, options: WriteOptions): string {
  const changes = writeFiles(files, options)
  const lines = changes.map(({ action, path }) => `${action.padEnd(9)} ${path}`)
  if (options.dryRun) {
    const texts = changes.flatMap(({ action, path, content }) =>
      action === 'unchanged' ? [] : `--- ${path}\n${String(content).trimEnd()}\n`,
    )
    return [...texts, ...lines, '', 'This was a dry run: nothing was written.'].join('\n')
  }
  const numbered = steps.map((step, index) => `${index + 1}. ${step.replaceAll('\n', '\n   ')}`)
  return [...lines, ...(steps.length > 0 ? ['', 'Next:', ...numbered] : [])].join('\n')
}
