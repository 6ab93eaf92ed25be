import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path'
import { DeimosError, messageOf } from '../src/errors.js'

export interface GeneratedFile {
  /** Chosen by an option, the config or us. */
  folder: string
  /** The path within the folder, which may come from a user's name for something. */
  name: string
  content: string | Buffer
  /** Whether the file that is there may be replaced without `force`. */
  replaces?: (existing: string) => boolean
}

/** What a generator gives: nothing is written yet. */
export interface Generated {
  files: GeneratedFile[]
  /** What is left for the user to do. */
  steps: string[]
}

export interface WriteOptions {
  force?: boolean
  dryRun?: boolean
}

export interface Change {
  /** From the working directory. */
  path: string
  action: 'create' | 'update' | 'overwrite' | 'unchanged'
  content: string | Buffer
}

/** Writes all the files or, if one is in the way, none. */
export function writeFiles(files: GeneratedFile[], { force = false, dryRun = false }: WriteOptions): Change[] {
  const changes = files.map(changeOf)
  const inTheWay = changes.filter(({ action }) => action === 'overwrite').map(({ path }) => path)
  if (inTheWay.length > 0 && !force) {
    throw new DeimosError(
      'ARGUMENT_INVALID',
      `Nothing was written, as it would overwrite ${inTheWay.join(', ')}. Move what is there, or pass --force.`,
    )
  }
  for (const { path, action, content } of dryRun ? [] : changes) {
    if (action === 'unchanged') continue
    explained(path, () => {
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, content, { flag: action === 'create' ? 'wx' : 'w' })
    })
  }
  return changes
}

/** What writing the file would do. */
export function changeOf(file: GeneratedFile): Change {
  const { content, replaces } = file
  const path = pathOf(file)
  return explained(path, (): Change => {
    if (!lstatSync(path, { throwIfNoEntry: false })) return { path, content, action: 'create' }
    const existing = readFileSync(path, 'utf8')
    if (isSameText(existing, String(content))) return { path, content, action: 'unchanged' }
    return { path, content, action: replaces?.(existing) ? 'update' : 'overwrite' }
  })
}

export function pathOf({ folder, name }: Pick<GeneratedFile, 'folder' | 'name'>): string {
  const path = resolve(folder, name)
  const inside = relative(folder, path)
  if (inside !== '' && inside.split(sep)[0] !== '..' && !isAbsolute(inside)) {
    return relative('.', path).replaceAll(sep, '/')
  }
  throw new DeimosError('ARGUMENT_INVALID', `"${name}" would be outside ${resolve(folder)}. Choose another name.`)
}

/** Git and editors on Windows change line ends and add a byte-order mark. */
export function isSameText(a: string, b: string): boolean {
  const plain = (text: string): string => text.replace(/^\ufeff/, '').replaceAll('\r\n', '\n')
  return plain(a) === plain(b)
}

function explained<T>(path: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    const message = `Cannot write ${path} (${messageOf(error)}). Clear the way, or choose another place.`
    throw new DeimosError('ARGUMENT_INVALID', message, { cause: error })
  }
}
