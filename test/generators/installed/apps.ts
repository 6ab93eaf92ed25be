import { describe, expect, test } from 'vitest'
import { brokers, databaseForTest, unique } from '../../support/services.js'
import { until } from '../../support/until.js'
import { AWKWARD_SCHEMAS, EVERY_TYPE } from '../avro-cases.js'
import { STRICT } from './package.js'

const NEST_LIKE = {
  compilerOptions: { module: 'commonjs', target: 'ES2022', rootDir: 'src', strict: true, skipLibCheck: true },
  include: ['src'],
}
const CHECKED_JS = { compilerOptions: { ...STRICT.compilerOptions, checkJs: true } }

const APPS = [
  { kind: 'an empty folder', files: {} },
  { kind: 'a folder after `npm init`', files: { 'package.json': { name: 'new', type: 'commonjs' } } },
  {
    kind: 'an ESM TypeScript app with vitest',
    files: {
      'package.json': { type: 'module', devDependencies: { vitest: '*' } },
      'tsconfig.json': STRICT,
      'src/a.ts': '',
    },
    libraries: ['vitest', '.bin/vitest'],
  },
  {
    kind: 'a TypeScript app with tsx',
    files: { 'package.json': { devDependencies: { tsx: '*' } }, 'tsconfig.json': NEST_LIKE, 'src/a.ts': '' },
    libraries: ['tsx', '.bin/tsx'],
  },
  { kind: 'a CommonJS TypeScript app', files: { 'package.json': {}, 'tsconfig.json': NEST_LIKE, 'src/a.ts': '' } },
  { kind: 'an ESM JavaScript app', files: { 'package.json': { type: 'module' }, 'src/a.js': '' }, isJavaScript: true },
  { kind: 'a CommonJS JavaScript app', files: { 'package.json': {}, 'index.js': '' }, isJavaScript: true },
]

const passes = { code: 0, output: expect.any(String) }

/** Adds the lines that a generator printed to the file that it named. */
function wire(app, printed) {
  const [, file, importLine, callLine] = /Add to (\S+):\n +(.*)\n +(.*)/.exec(printed)
  app.write(file, `${importLine}\n${app.read(file)}${callLine}\n`)
}

export function appsSuite(install) {
  describe('deimos init', () => {
    test.each(APPS)('in $kind gives a test that passes with no broker, and code that compiles', async (each) => {
      const app = install(each.files, each.libraries)
      expect(await app.run(['deimos', 'init'])).toEqual({ code: 0, output: expect.stringContaining('1. Run the test') })
      for (const part of ['producer', 'consumer']) {
        const { output } = await app.run(['deimos', 'generate', part, 'payments.v1'])
        wire(app, output)
      }
      expect(await app.run(['npm', 'test'])).toEqual({ code: 0, output: expect.stringMatching(/pass 3|3 passed/) })
      expect(await app.run(['deimos', 'generate', 'types', '--check'])).toEqual(passes)
      if (each.isJavaScript) app.write('tsconfig.json', CHECKED_JS)
      expect(app.compile().problems).toEqual([])
    })

    test('gives an app whose consumer gets, from a real broker, what its producer publishes', async () => {
      const [topic, env] = [unique('orders'), { KAFKA_BROKERS: brokers.join(',') }]
      const app = install()
      const { output } = await app.run(['deimos', 'init'])
      for (const file of ['kafka/producers/orders.ts', 'kafka/consumers/orders.ts']) {
        app.write(file, app.read(file).replace("'orders'", `'${topic}'`))
      }
      const [publish] = /await orders.publish.*/.exec(output)
      app.write('publish.ts', `import deimos, { orders } from './deimos.config.js'\n${publish}\nawait deimos.stop()`)
      expect(await app.run(['jiti', 'publish.ts'], env)).toEqual(passes)
      const running = app.start(JSON.parse(app.read('package.json')).scripts['deimos:start'].split(' '), env)
      await until(() => running.output().includes("total: '19.90'"))
      running.child.kill('SIGTERM')
      expect(await running.exited).toEqual(passes)
    })

    test('gives a test that fails when the schema no longer fits it', async () => {
      const app = install()
      await app.run(['deimos', 'init'])
      app.write('schemas/example/Order.avsc', app.read('schemas/example/Order.avsc').replace('customer', 'buyer'))
      expect(await app.run(['npm', 'test'])).toEqual({ code: 1, output: expect.stringContaining('unknown field') })
    })
  })

  test('entities, migrations and pollers from awkward schemas compile, and load through the command', async () => {
    const database = await databaseForTest()
    const files = { ...AWKWARD_SCHEMAS, 'schemas/all.avsc': EVERY_TYPE, 'package.json': { type: 'module' } }
    const app = install({ ...files, 'tsconfig.json': STRICT }, ['typeorm'])
    const lines = ['entity odd.class', 'entity all.Types --key int', 'entity odd.Date --key at']
    const generated = []
    for (const line of [...lines, 'poller things --schema Thing --mode state']) {
      generated.push(await app.deimos('generate', ...line.split(' ')))
    }
    await app.deimos('generate', 'migration')
    await app.deimos('generate', 'types')
    app.write(
      'deimos.config.ts',
      `import { Deimos } from 'deimos-ts'
      import { typeorm } from 'deimos-ts/typeorm'
      import { DataSource } from 'typeorm'
      import { Class } from './entities/class.js'
      import { DateRow } from './entities/date.js'
      import { Types } from './entities/types.js'
      const entities = [Class, DateRow, Types]
      const deimos = new Deimos({ database: typeorm(new DataSource({ type: 'postgres', url: '${database.url}', entities })) })
      export default deimos\n`,
    )
    for (const printed of generated) wire(app, printed)
    expect(app.compile().problems).toEqual([])
    expect(await app.run(['deimos', 'generate', 'schema', 'DateRow'])).toEqual(passes)
    expect(JSON.parse(app.read('schemas/DateRow.avsc')).fields).toMatchObject([{ name: 'at' }])
  })

  test("the command loads an app's own entities, with inferred types and imports of each other", async () => {
    const tsconfig = {
      compilerOptions: { target: 'ES2022', experimentalDecorators: true, emitDecoratorMetadata: true },
    }
    const entity = (name, other, relation) => `
      import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm'
      import { ${other} } from './${other}'
      @Entity()
      export class ${name} {
        @PrimaryColumn() id!: number
        @Column() name: string
        @Column() live: boolean = true
        ${relation}
      }`
    const files = {
      'tsconfig.json': tsconfig,
      'Shop.ts': entity('Shop', 'Item', '@OneToMany(() => Item, (item) => item.shop) items: Item[]'),
      'Item.ts': entity('Item', 'Shop', '@ManyToOne(() => Shop, (shop) => shop.items) shop: Shop'),
      'deimos.config.ts': `
        import { Deimos } from 'deimos-ts'
        import { typeorm } from 'deimos-ts/typeorm'
        import { DataSource } from 'typeorm'
        import { Shop } from './Shop'
        import { Item } from './Item'
        console.log(JSON.stringify(new Item()))
        export default new Deimos({ database: typeorm(new DataSource({ type: 'postgres', entities: [Item, Shop] })) })`,
    }
    const command = ['deimos', 'generate', 'schema', 'Item']
    const app = install(files, ['typeorm'])
    expect(await app.run(command)).toEqual({ code: 0, output: expect.stringContaining('{"live":true}') })
    const { fields } = JSON.parse(app.read('schemas/Item.avsc'))
    expect(fields.map(({ type }) => type)).toEqual(['int', 'string', 'boolean', ['null', 'int']])
  })

  test('the command loads no typeorm of its own', async () => {
    const report = "process.on('exit', () => console.log(Object.keys(require.cache).join('\\n')))"
    const app = install({ ...AWKWARD_SCHEMAS, 'report.cjs': report }, ['typeorm'])
    const { code, output } = await app.run(['deimos', 'generate', 'entity', 'odd.class'], {
      NODE_OPTIONS: '-r ./report.cjs',
    })
    expect(code).toBe(0)
    expect(output).toContain('node_modules/pg/')
    expect(output).not.toContain('node_modules/typeorm')
  })
}
