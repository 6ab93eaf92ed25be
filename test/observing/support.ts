import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { folderOf } from '../schema-backends/support.js'
import { root } from '../support/child.js'
import { brokers } from '../support/services.js'

/** Writes a config file, and gives the flag that names it. `declarations` is code that has `deimos`. */
export function configFlag(config, declarations = '') {
  const file = join(folderOf({}), 'deimos.config.mjs')
  const whole = { kafka: { brokers }, schemas: { backend: 'json' }, logLevel: 'silent', ...config }
  const lines = [
    `import { Deimos } from '${pathToFileURL(`${root}src/index.ts`)}'`,
    `const deimos = new Deimos(${JSON.stringify(whole)})`,
    declarations,
    'export default deimos',
  ]
  writeFileSync(file, lines.join('\n'))
  return ['-c', file]
}

export const PRICES = `CREATE TABLE prices (id int PRIMARY KEY, updated_at timestamptz NOT NULL DEFAULT now() - interval '1 hour');
  INSERT INTO prices (id) VALUES (1), (2)`
