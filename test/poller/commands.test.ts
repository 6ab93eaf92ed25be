import { Command } from 'commander'
import { expect, onTestFinished, test, vi } from 'vitest'
import { register } from '../../tasks/commands/pollers.js'
import { root, startCli } from '../support/child.js'
import { pollingForTest } from './support.js'

const config = `${root}test/poller/deimos.config.ts`

/** Runs `deimos pollers …` in this process, and gives what it printed. */
async function run(line) {
  const program = new Command().option('-c, --config <file>')
  register(program)
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true)
  try {
    await program.parseAsync(['pollers', ...line.split(' '), '-c', config], { from: 'user' })
    return write.mock.calls.map(([text]) => text).join('')
  } finally {
    write.mockRestore()
  }
}

test('db-poller runs a poller, and the pollers command looks after it', async () => {
  const { database, sql, take } = await pollingForTest()
  vi.stubEnv('TEST_DATABASE', database.url)
  onTestFinished(() => void vi.unstubAllEnvs())
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, NULL), (3, NULL)`)
  const poller = startCli(['db-poller', '-c', config])
  await poller.printed('Parked a row')
  expect(await take()).toEqual([['1', 'a']])
  expect(await run('list')).toMatch(new RegExp(`items +changes +\\S+:${poller.child.pid} +\\d+ +0 +2`))
  expect(await run('parked items')).toMatch(/1 +{"id": 2}.*reading 'trim'/)
  poller.child.kill('SIGTERM')
  expect((await poller.exited).code).toBe(0)

  expect(await run('retry items 1')).toBe('Rows to retry: 1.\n')
  expect(await run('discard items 2')).toBe('Rows discarded: 1.\n')
  expect(JSON.parse(await run('parked items --json'))).toMatchObject([{ id: '1', retrying: true }])
  expect(await run('trigger items')).toMatch(/CREATE TRIGGER .* ON "items"/)
  await run('rewind items')
  expect(await sql('SELECT scan_done, owner FROM deimos_poll_info')).toEqual([{ scan_done: false, owner: null }])
  await expect(run('discard items')).rejects.toThrow(/either ids or --all/)
  await expect(run('retry items 99')).rejects.toThrow(/No parked row/)
  await expect(run('parked itmes')).rejects.toThrow(/did you mean "items"/)
  await expect(run('forget gone')).rejects.toThrow(/no poller named "gone"/)
})
