import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { beforeAll, describe, expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { copyCheckout, pack } from '../../scripts/pack.js'
import { root } from '../support/child.js'
import { brokers, databaseForTest, supervisorForFile, unique } from '../support/services.js'
import { createTopic, readTopic, writeTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { App } from './package/apps.js'
import { ENTITY_FILES } from './package/entities.js'

const PEERS = Object.keys(manifest.peerDependencies)
const ENTRIES = ['', '/typeorm', '/testing', '/datadog', '/opentelemetry'].map((path) => `deimos-ts${path}`)
/** The first is the oldest that `engines` allows. */
const NODES = ['20.19.0', '22', '24']
/** Makes `require` take the CommonJS copy, as Jest does. */
const NO_REQUIRE_ESM = '--no-experimental-require-module'

const supervisor = supervisorForFile()
const nodeFolders = {}
/** Only the tarball is installed in `bare`; `shop` has an app's files too. */
let bare
let shop

beforeAll(async () => {
  const installNodes = async () => {
    for (const version of NODES) {
      const { folder } = await new App(supervisor).install(`node@${version}`)
      nodeFolders[version] = join(folder, 'node_modules/.bin')
    }
  }
  const installTarball = async () => {
    bare = await new App(supervisor).install(await pack(supervisor.folder('pack')))
  }
  await Promise.all([installNodes(), installTarball()])
  shop = bare.clone().add('shop')
})

/** Gives the app a database and topics of its own. */
async function onServices(app, kafka = {}) {
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
  await createTopic({ name: `${topic}.dead`, partitions: 1 })
  await database.rows('CREATE TABLE polled (id int PRIMARY KEY, via text NOT NULL)')
  const config = {
    kafka: { brokers, ...kafka },
    database: database.url,
    schemas: { backend: 'avro-local', path: 'schemas' },
    producers: { backend: 'outbox' },
  }
  return { app: app.with({ env: { SHOP: JSON.stringify({ config, topic }) } }), database, topic }
}

async function expectMainJob(installed, compression) {
  const { app, database, topic } = await onServices(installed, { compression })
  await app.run('deimos', 'migrate')
  const workers = app.start('deimos', 'start')
  await app.run('node', 'publish.cjs', 'import', '1', 'import')
  await app.run('node', 'publish.cjs', 'require', '2', 'require')
  await app.run('node', NO_REQUIRE_ESM, 'publish.cjs', 'require', '3', 'commonjs')
  await workers.printed(/consumed 3/)
  await database.rows("INSERT INTO polled VALUES (4, 'poller')")
  await workers.printed(/consumed 4/)
  const output = await workers.stop()
  expect(output.match(/(?<=consumed ).*/g)).toEqual(['1 via import', '2 via require', '3 via commonjs', '4 via poller'])
  expect(output).not.toMatch(/Warning:/)
  expect(await readTopic(topic)).toHaveLength(4)
  expect(await database.rows('SELECT * FROM kafka_messages')).toEqual([])
}

describe('installed from the tarball', { timeout: 240_000 }, () => {
  // Each codec brings a native or WebAssembly module.
  test.each(NODES.map((version, index) => [version, ['snappy', 'lz4', 'zstd'][index]]))(
    'on Node %s, with %s, it relays what is committed by import and by require, and nothing that is rolled back',
    async (version, compression) => {
      const app = shop.with({ nodeFolder: nodeFolders[version] })
      expect(await app.run('node', '--version')).toMatch(`v${version}`)
      await expectMainJob(app, compression)
    },
  )

  test('it brings no optional peer, development tool or test', () => {
    const installed = Object.keys(JSON.parse(bare.read('package-lock.json')).packages)
    const brought = (name) => installed.some((path) => path.endsWith(`node_modules/${name}`))
    expect(Object.keys(manifest.dependencies).filter((name) => !brought(name))).toEqual([])
    // prom-client needs the first, and the types of pg the second.
    const others = Object.keys({ ...manifest.peerDependencies, ...manifest.devDependencies })
    expect(others.filter(brought)).toEqual(['@opentelemetry/api', '@types/node'])
    const files = readdirSync(join(bare.folder, 'node_modules/deimos-ts'))
    expect(files.filter((name) => !/^(dist|docs|LICENSE|README\.md|package\.json)$/.test(name))).toEqual([])
  })

  test('its code names each of its dependencies', () => {
    const dist = join(bare.folder, 'node_modules/deimos-ts/dist')
    const files = readdirSync(dist, { recursive: true }).filter((name) => /\.[jt]s$/.test(name))
    const code = files.map((name) => bare.read(`node_modules/deimos-ts/dist/${name}`)).join('\n')
    const isNamed = (name) => new RegExp(`['"\`]${name.replace('@types/', '')}['"/]`).test(code)
    // The code that oxc-transform writes for a decorator imports this one.
    expect(Object.keys(manifest.dependencies).filter((name) => !isNamed(name))).toEqual(['@oxc-project/runtime'])
  })

  test('importing it loads no optional peer, though they are there', async () => {
    const app = bare
      .clone()
      .add('shop')
      .link(...PEERS)
    const load = async (...args) => JSON.parse(await app.run('node', ...args))
    const peersIn = ({ files }) => PEERS.filter((name) => files.some((file) => file.includes(`node_modules/${name}/`)))
    for (const name of ENTRIES) {
      const imported = await load('loaded.cjs', 'import', name)
      const required = await load(NO_REQUIRE_ESM, 'loaded.cjs', 'require', name)
      const own = { 'deimos-ts/typeorm': ['typeorm'], 'deimos-ts/opentelemetry': ['@opentelemetry/api'] }[name] ?? []
      expect([name, peersIn(imported), peersIn(required)]).toEqual([name, own, own])
      expect(required.files.join()).toContain('/dist/cjs/')
      expect(required.exported).toEqual(imported.exported)
    }
  })

  test('every command works without the optional peers', async () => {
    const { app, topic } = await onServices(bare.clone().add('shop'))
    const ran = new Set()
    const deimos = (line) => {
      ran.add(line.split(' ')[0])
      return app.start('deimos', ...line.split(' '))
    }
    await deimos('migrate').succeeded()
    await app.run('node', 'publish.cjs', 'import', '1', 'import')
    const workers = ['db-producer', 'db-poller', 'consume'].map((name) => deimos(`${name} --health-port 0`))
    await workers[2].printed(/consumed 1/)
    for (const worker of workers) await worker.printed(/started/i).then(() => worker.stop())
    const dashboard = deimos('dashboard --port 0')
    const [url] = await dashboard.printed(/http:\S+/)
    const page = await (await fetch(url)).text()
    const assets = [...page.matchAll(/(?:src|href)="([^"#:]+)"/g)].map(([, path]) => new URL(path, url))
    expect(assets.length).toBeGreaterThan(1)
    for (const asset of assets) expect([asset.href, (await fetch(asset)).status]).toEqual([asset.href, 200])
    await dashboard.stop()
    expect(await deimos(`tail ${topic}`).succeeded()).toContain('import')
    const lines = ['status', 'config', 'doctor', 'topics sync', 'outbox list', 'pollers list', 'offsets show']
    lines.push('dead-letters list', 'checkpoints list', 'failures list', 'generate types', 'generate migration --sql')
    while (lines.length > 0) await Promise.all(lines.splice(0, 2).map((line) => deimos(line).succeeded()))
    // These two come as far as their own refusal: the app has no registry and no entity.
    await expect(deimos('schemas check').succeeded()).rejects.toThrow(/registry/)
    await expect(deimos('backfill nothing').succeeded()).rejects.toThrow(/"nothing"/)
    const commands = (await app.run('deimos', '--help')).split('Commands:')[1].match(/(?<=^ {2})[\w-]+/gm)
    // Other tests run `start` and `init`.
    expect(commands.filter((name) => !ran.has(name)).sort()).toEqual(['help', 'init', 'start'])
  })

  test('`deimos init` writes a test that passes', async () => {
    const app = bare.clone()
    await app.run('npx', '--no', 'deimos', 'init')
    expect(await app.run('npm', 'run', 'deimos:test')).toMatch(/pass 3\n.*fail 0/)
  })

  test.each([
    ['module', '20.19.0'],
    ['commonjs', '24'],
  ])('in an app of type %s, on Node %s, a config imports decorated entities', async (type, version) => {
    const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
    await writeTopic(await createTopic({ name: `${topic}.in` }), [{ value: '{"name":"Cog"}' }])
    const env = { SHOP: JSON.stringify({ brokers, url: database.url, topic }) }
    const app = bare.clone().link('typeorm').with({ env, nodeFolder: nodeFolders[version] })
    for (const [name, text] of Object.entries({ ...ENTITY_FILES, 'package.json': { type } })) app.write(name, text)
    await app.run('deimos', 'migrate')
    const columns = await database.rows(
      "SELECT column_name, udt_name FROM information_schema.columns WHERE table_name = 'item'",
    )
    expect(Object.fromEntries(columns.map(Object.values))).toEqual({
      id: 'int4',
      name: 'varchar',
      count: 'int4',
      isLive: 'bool',
      size: 'varchar',
      soldAt: 'timestamp',
      shopId: 'int4',
    })
    const workers = app.start('deimos', 'start')
    const message = await until(async () => (await readTopic(topic))[0] ?? false).finally(() => workers.stop())
    expect(JSON.parse(message.value)).toMatchObject({ id: 1, name: 'Cog', count: 3, isLive: true, size: 'L' })
  })

  const typed = `
    import { Deimos } from 'deimos-ts'
    import { testKit } from 'deimos-ts/testing'
    import 'deimos-ts/datadog'
    const deimos = new Deimos()
    const orders = deimos.producer<{ id: number }>({ topic: 'orders' })
    testKit(deimos).assertSent(orders, { id: 1 })
    // @ts-expect-error: the types are not \`any\`
    orders.publish({ id: 'one' })`
  const typedWithPeers = `${typed}
    import { entityProducer, typeorm } from 'deimos-ts/typeorm'
    import 'deimos-ts/opentelemetry'
    import type { DataSource } from 'typeorm'
    class Widget { id = 1 }
    export const use = (source: DataSource) =>
      entityProducer(new Deimos({ database: typeorm(source) }), Widget, { topic: 'widgets' })`

  test.each([
    ['NodeNext', 'NodeNext', ['app.mts'], typed, []],
    ['NodeNext', 'NodeNext', ['app.cts'], typedWithPeers, ['typeorm', '@opentelemetry/api']],
    ['bundler', 'ESNext', ['app.ts'], typedWithPeers, ['typeorm', '@opentelemetry/api']],
    ['node10', 'CommonJS', ['app.ts'], typedWithPeers, ['typeorm', '@opentelemetry/api']],
  ])('its declarations compile under %s without skipLibCheck (%#)', async (resolution, module, files, text, peers) => {
    const app = bare.clone().link(...peers)
    for (const file of files) app.write(file, text)
    const compilerOptions = { module, moduleResolution: resolution, target: 'ES2022', strict: true, noEmit: true }
    app.write('tsconfig.json', {
      files,
      compilerOptions: { ...compilerOptions, skipLibCheck: false, skipDefaultLibCheck: true },
    })
    expect(await app.run('node', join(root, 'node_modules/typescript/bin/tsc'))).toBe('')
  })
})

test('installed from a git URL, it builds itself and runs the main job', async () => {
  const repository = new App(supervisor)
  await copyCheckout(repository.folder)
  await repository.run('git', 'init', '--quiet')
  await repository.run('git', 'add', '.')
  await repository.run('git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-qm', unique())
  expect(existsSync(join(repository.folder, 'dist'))).toBe(false)
  const app = await new App(supervisor).install(`git+${pathToFileURL(repository.folder)}`)
  await expectMainJob(app.add('shop'), 'gzip')
}, 600_000)
