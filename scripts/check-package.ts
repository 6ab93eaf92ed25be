// Runs publint and "Are the types wrong?" on the tarball that `npm pack` makes.
import { spawnSync } from 'node:child_process'
import { pack } from './pack.js'
import { Supervisor } from './services/supervisor.js'

const supervisor = new Supervisor()
try {
  const tarball = await pack(supervisor.folder('pack'))
  for (const [tool, ...args] of [
    ['publint', 'run', tarball, '--strict'],
    ['attw', tarball, '--no-definitely-typed'],
  ]) {
    if (spawnSync(`node_modules/.bin/${tool}`, args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1
  }
} finally {
  await supervisor.close()
}
