import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { importTypeScript } from '../../tasks/import-typescript.js'
import { folderOf } from '../schema-backends/support.js'
import { root } from '../support/child.js'

test('a TypeScript config takes default imports from CommonJS and from TypeScript', async () => {
  const folder = folderOf({
    'name.ts': `export default 'shop' as string`,
    'config.ts': `import kafkajs from 'kafkajs'
      import pg, { Pool } from 'pg'
      import name from './name.js'
      export default { name, client: typeof kafkajs.Kafka, isPool: pg.Pool === Pool }`,
  })
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'))
  expect((await importTypeScript(join(folder, 'config.ts'))).default).toEqual({
    name: 'shop',
    client: 'function',
    isPool: true,
  })
})
