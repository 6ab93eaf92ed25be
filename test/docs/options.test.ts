import { DataSource, EntitySchema } from 'typeorm'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { parseOptions } from '../../src/config/parse-options.js'
import { Deimos, dashboardHandler } from '../../src/index.js'
import { entityConsumer, entityPoller, entityProducer, typeorm } from '../../src/typeorm/index.js'
import { page, rowsOf, spansOf } from './support.js'

// Files share their modules, so this one takes a set of its own to spy on.
vi.hoisted(() => vi.resetModules())
afterAll(() => vi.resetModules())
vi.mock('../../src/config/parse-options.js', { spy: true })

const Widget = new EntitySchema({ name: 'Widget', columns: { id: { type: 'int', primary: true } } })
const deimos = new Deimos({ database: typeorm(new DataSource({ type: 'postgres', entities: [Widget] })) })
const POLLERS = [{ mode: 'time' }, { mode: 'state' }, { mode: 'changes' }, { producers: [] }]

/** What takes options, and the pages on which a reader would look for them. */
const KINDS = [
  ['the config', (bad) => new Deimos(bad), ['configuration', 'kafka', 'schemas', 'producers', 'outbox', 'operations']],
  ['start', (bad) => deimos.start([], bad), ['configuration']],
  ['a producer', (bad) => deimos.producer(bad), ['producers']],
  ['a Kafka transaction', (bad) => deimos.kafkaTransaction(() => {}, bad), ['producers']],
  ['an event', (bad) => deimos.event(bad), ['events', 'producers']],
  ['a consumer', (bad) => deimos.consumer(bad), ['consumers', 'checkpoints', 'schemas']],
  ['a reader', (bad) => deimos.reader(bad), ['consumers', 'schemas']],
  ['an event consumer', (bad) => deimos.eventConsumer(bad), ['events', 'consumers', 'checkpoints', 'schemas']],
  ['an entity producer', (bad) => entityProducer(deimos, Widget, bad), ['entity-producer', 'producers']],
  ['an entity consumer', (bad) => entityConsumer(deimos, Widget, bad), ['entity-consumer', 'consumers', 'checkpoints']],
  ['the dashboard', (bad) => dashboardHandler(deimos, bad), ['dashboard']],
  ...POLLERS.flatMap((kind) => {
    const label = kind.mode ?? 'several-producer'
    return [
      [`a ${label} poller`, (bad) => deimos.poller({ ...kind, ...bad }), ['pollers', 'producers']],
      [
        `a ${label} entity poller`,
        (bad) => entityPoller(deimos, Widget, { ...kind, ...bad }),
        ['pollers', 'producers'],
      ],
    ]
  }),
]

/** Takes the options from the parser that refuses an unknown one, so that no list here can fall behind. */
async function optionsOf(declare) {
  await expect(async () => declare({ noSuchOption: true })).rejects.toThrow('noSuchOption')
  const [parser] = parseOptions.mock.lastCall
  return within(z.toJSONSchema(parser, { io: 'input', unrepresentable: 'any' }), [])
}

function within({ properties = {}, anyOf = [], oneOf = [], items, additionalProperties }, parent) {
  const inner = [...anyOf, ...oneOf, items, additionalProperties].filter(Boolean)
  return [
    ...Object.entries(properties).flatMap(([name, schema]) => {
      const path = [...parent, name]
      const parts = within(schema, path)
      // A section is covered by its parts.
      return schema.properties ? parts : [{ path: path.join('.'), preset: schema.default }, ...parts]
    }),
    ...inner.flatMap((schema) => within(schema, parent)),
  ]
}

/** Whether a text names the option: by the end of its path, as a call, or among fields in braces. */
function names(text, path) {
  const words = spansOf(text).flatMap((span) =>
    span.startsWith('{') ? (span.match(/\w+/g) ?? []) : span.replace(/\(.*/, ''),
  )
  return words.some((word) => `.${path}`.endsWith(`.${word}`))
}

function valuesIn(text) {
  return text
    .replace(/(?<=\d)[,_](?=\d{3})/g, '')
    .replace(/(\d+) MiB/g, (_, count) => count * 2 ** 20)
    .replace(/(\d+) days/g, (_, count) => count * 86_400_000)
    .split(/[\s,;`']+/)
}

describe.each(KINDS)('the options of %s', (_, declare, pages) => {
  const text = pages.map(page).join('\n')

  test('are all in the manual', async () => {
    const paths = (await optionsOf(declare)).map(({ path }) => path)
    expect(paths.length).toBeGreaterThan(1)
    expect(paths.filter((path) => !names(text, path))).toEqual([])
  })

  test('have the defaults that its tables give', async () => {
    const rows = rowsOf(text)
    const wrong = (await optionsOf(declare))
      .filter(({ preset }) => preset !== undefined && typeof preset !== 'object' && preset !== '')
      .filter(({ path, preset }) => {
        const own = rows.filter(([first]) => names(first, path))
        return !own.some((cells) => valuesIn(cells.slice(1, 3).join(' ')).includes(String(preset)))
      })
    expect(wrong).toEqual([])
  })
})
