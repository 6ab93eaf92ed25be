import { execFile } from 'node:child_process'
import { cpSync, existsSync, realpathSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const run = promisify(execFile)
const root = fileURLToPath(new URL('..', import.meta.url))

/** Copies what a commit of the working tree would hold. */
export async function copyCheckout(folder: string): Promise<void> {
  const { stdout } = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root })
  for (const name of stdout.split('\0')) {
    if (name && existsSync(join(root, name))) cpSync(join(root, name), join(folder, name))
  }
}

/** Runs `npm pack` on a copy in an empty folder, as its build would replace a dist/ that is in use. Gives the tarball. */
export async function pack(folder: string): Promise<string> {
  await copyCheckout(folder)
  symlinkSync(realpathSync(join(root, 'node_modules')), join(folder, 'node_modules'))
  const { stdout } = await run('npm', ['pack', '--loglevel=error'], { cwd: folder })
  return join(folder, stdout.trim().split('\n').at(-1) as string)
}
