import { execFileSync } from 'node:child_process'
import { chmodSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { freePort, ServerProcess } from '../../scripts/services/server-process.js'
import { supervisorForTest } from './services.js'

/** PgBouncer in transaction mode, until the test ends. Gives the URL that stands for `databaseUrl`. */
export async function pgbouncerForTest(databaseUrl, poolSize = 3) {
  const supervisor = supervisorForTest()
  const url = new URL(databaseUrl)
  const [folder, port] = [supervisor.folder('pgbouncer'), await freePort()]
  const file = join(folder, 'pgbouncer.ini')
  chmodSync(folder, 0o755)
  writeFileSync(
    file,
    `[databases]\n* = host=${url.hostname} port=${url.port} user=${url.username}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n` +
      `listen_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n` +
      `default_pool_size = ${poolSize}\nserver_round_robin = 1\n`,
  )
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  const binary = execFileSync('sh', ['-c', 'command -v pgbouncer || true'], { env }).toString().trim()
  if (!binary) throw new Error('This test needs pgbouncer')
  // It refuses to run as root.
  const owner = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {}
  await new ServerProcess('PgBouncer', () => supervisor.spawn(binary, [file], owner), /process up/).start()
  url.port = String(port)
  return url.href
}
