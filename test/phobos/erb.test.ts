import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseErb } from '../../src/phobos/erb.js'
import { KAFKA, listener, load, problemOf } from './support.js'

const env = { NAME: 'shop', EMPTY: '', COUNT: '1_2x', LIST: 'a.invalid:1,b.invalid:2' }

function rendered(text, variables = env) {
  const { yaml, fill, problems } = parseErb(text, variables)
  return problems[0] ?? fill(yaml)
}

test.each([
  ["<%= ENV['NAME'] %>", 'shop'],
  ['app-<%=ENV["NAME"]-%>-<%= 1_0 %>', 'app-shop-10'],
  ["<%= ENV['UNSET'] %>", ''],
  ["<%= ENV['constructor'] %>", ''],
  ["<%= ENV['UNSET'] || ENV['NAME'] || 'x' %>", 'shop'],
  ["<%= ENV['EMPTY'] || 'x' %>", ''],
  ["<%= ENV['EMPTY'].presence || :x %>", 'x'],
  ["<%= ENV.fetch('NAME') %>", 'shop'],
  ["<%= ENV.fetch('UNSET', 'it\\'s') %>", "it's"],
  ["<%= ENV.fetch 'UNSET', nil %>", ''],
  ['<%= ENV.fetch("UNSET") { 1.5 } %>', '1.5'],
  ["<%= ENV.fetch('NAME') { ENV.fetch('UNSET') } %>", 'shop'],
  ["<%= (ENV['COUNT'] || 5).to_i %>", '12'],
  ["<%= ENV['NAME'] == 'shop' %>", 'true'],
  ["<%= ENV['NAME'].inspect %>", 'shop'],
  ["<%= ENV['LIST'].split(',').to_json %>", ['a.invalid:1', 'b.invalid:2']],
  ["<%= ENV['UNSET']&.split(',') %>", ''],
  ['a<%# a note %><%%= b %>', 'a<%= b %>'],
  ['# <%= Rails.env %>', '# '],
])('%s gives %j', (text, value) => {
  expect(rendered(text)).toEqual(value)
})

test.each([
  ['\n<%= Rails.env %>', 'line 2: cannot read <%= Rails.env %>'],
  ["<%= File.read('ca.pem') %>", "cannot read <%= File.read('…') %>"],
  ['<%= "a#{ENV[\'NAME\']}" %>', 'cannot read'],
  ["<%= ENV['COUNT'].to_i * 2 %>", "cannot read <%= ENV['COUNT'].to_i * 2 %>"],
  ["<%= ENV['NAME'].constructor %>", 'cannot read'],
  [`<%= ${'('.repeat(50_000)} %>`, 'cannot read'],
  ['# <% if production? %>', 'line 1: Ruby is never run, so remove <% if production? %>'],
  ["<%= ENV['NAME']", 'a "<%" has no "%>"'],
])('what cannot be read is named (%#)', (text, problem) => {
  expect(rendered(text)).toContain(problem)
})

test.each([
  "<%= ENV['LIST'] %>",
  "<%= ENV['LIST'].split(',') %>",
  "[<%= ENV['LIST'] %>]",
  "\n    - '<%= ENV['LIST'] %>'",
])('the brokers can be %j', async (yaml) => {
  expect((await load(`kafka:\n  seed_brokers: ${yaml}`, { env })).kafka.brokers).toEqual(env.LIST.split(','))
})

test('a variable gives a number or a flag where the setting takes one, and an unset one leaves the default', async () => {
  const settings = "max_concurrency: <%= ENV['N'] %>, start_from_beginning: <%= ENV['B'] %>, min_bytes: <%= ENV['U'] %>"
  const { listeners } = await load(KAFKA + listener(settings), { env: { N: '3', B: 'false' } })
  expect(listeners).toMatchObject([{ concurrency: 3, startFrom: 'end', fetch: { minBytes: 1 } }])
})

test('a variable that has to be set is named with its setting', async () => {
  expect(await problemOf(`${KAFKA}  client_id: <%= ENV.fetch('APP') %>`)).toContain(
    'kafka.client_id: the environment variable APP is not set',
  )
})

test("a variable's value is never read as YAML or ERB", async () => {
  const yaml = `${KAFKA}  sasl_over_ssl: false\n  sasl_plain_username: me\n  sasl_plain_password: <%= ENV['P'] %>`
  const piece = fc.constantFrom(' #', ': ', '\n', '"', "'", '*a', '$&', '<%= 1 %>', 'null', '\\n', '[', 'é')
  const keeps = async (P) => (await load(yaml, { env: { P } })).kafka.sasl.password === P
  await fc.assert(fc.asyncProperty(fc.string({ unit: piece, minLength: 1 }), keeps), { seed: 1, numRuns: 40 })
})
