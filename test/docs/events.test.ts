import { expect, test } from 'vitest'
import { page, rowsOf, sourcesIn, spansOf } from './support.js'

test('the manual lists each event of deimos.on, and no other', () => {
  const source = [...sourcesIn('src/instrumentation').values()].join('\n')
  const names = [...source.matchAll(/^ {2}'(\w+\.\w+)':/gm)].map(([, name]) => name)
  const tables = [page('configuration').split('## Instrumentation events')[1], page('consumers').split('## Events')[1]]
  const listed = rowsOf(tables.join('\n')).flatMap(([first]) => spansOf(first))
  expect(names).toContain('relay.sent')
  expect(new Set(listed)).toEqual(new Set(names))
})
