import { once } from 'node:events'
import { dashboardHandler } from 'deimos-ts'
import kafkajs from 'kafkajs'
import { expect, test } from 'vitest'
import { appForTest, dashboardFor, idleApp, serve, TOKEN } from '../dashboard/support.js'
import { outboxForTest } from '../outbox/support.js'
import { nextEvent } from '../support/deimos.js'
import { proxyForTest } from '../support/proxy.js'
import { databaseForTest } from '../support/services.js'
import { withAdmin } from '../support/topics.js'
import { until } from '../support/until.js'
import { browserForFile, isFocused, snap, tabTo } from './chromium.js'

const open = browserForFile()
const refreshes = async (page, count) => {
  for (let done = 0; done < count; done++) await page.waitForResponse(/api\/overview/)
}

/** An app with this many parked rows. */
async function appWithParked(count) {
  const { deimos, createTopic } = await appForTest()
  await createTopic('notes', { 'max.message.bytes': '500' })
  const notes = deimos.producer({ topic: 'notes', key: { field: 'id' } })
  await notes.publishList(Array.from({ length: count }, (_, id) => ({ id, text: 'x'.repeat(600) })))
  await deimos.start()
  await until(async () => (await deimos.parkedRows.list()).length === count)
  return deimos
}

test('a parked row is found and retried by keyboard, leaves the page, and reaches Kafka', async () => {
  const { deimos, instance, producer, topic, received } = await outboxForTest({
    topic: { config: { 'max.message.bytes': 1000 } },
  })
  const relay = instance()
  const large = 'x'.repeat(2000)
  await producer.publish(large, { key: 'k' })
  await Promise.all([nextEvent(relay, 'relay.parked'), relay.start(['db-producer'])])
  const { url } = await serve(dashboardHandler(deimos, { path: '/ops/deimos', refreshMs: 200 }))
  const page = await open(`${url}/ops/deimos`)
  const parked = page.getByRole('region', { name: 'Parked outbox rows' })
  const retry = parked.getByRole('button', { name: `Retry ${topic}, row` })
  const dialog = page.getByRole('dialog', { name: 'Retry this parked row?' })
  await tabTo(page, retry)
  expect(await parked.textContent()).toContain('max.message.bytes')
  await refreshes(page, 2)
  expect(await isFocused(retry)).toBe(true)

  // Neither Escape nor a second Enter acts.
  const actions = []
  page.on('request', (request) => request.method() === 'POST' && actions.push(request.postDataJSON().action))
  for (const key of ['Escape', 'Enter']) {
    await page.keyboard.press('Enter')
    await dialog.waitFor()
    await page.keyboard.press(key)
    await dialog.waitFor({ state: 'hidden' })
    await refreshes(page, 1)
  }
  expect(actions).toEqual([])

  const configEntries = [{ name: 'max.message.bytes', value: '100000' }]
  const resource = { type: kafkajs.ConfigResourceTypes.TOPIC, name: topic }
  await withAdmin(async (admin) => {
    await admin.alterConfigs({ resources: [{ ...resource, configEntries }] })
    const query = { resources: [{ ...resource, configNames: ['max.message.bytes'] }] }
    await until(async () => (await admin.describeConfigs(query)).resources[0].configEntries[0].configValue === '100000')
  })
  await page.keyboard.press('Enter')
  await tabTo(page, dialog.getByRole('button', { name: 'Retry' }))
  await snap(page, 'confirm')
  await page.keyboard.press('Enter')
  await page.getByText('Put back 1 parked row.').waitFor()
  await parked.waitFor({ state: 'detached' })
  await page.getByRole('heading', { name: 'Nothing is stuck' }).waitFor()
  expect(await isFocused(page.getByRole('region', { name: 'Needs attention' }))).toBe(true)
  await until(async () => expect(await received()).toEqual({ k: [JSON.stringify(large)] }))
  expect(actions).toEqual(['retry'])
})

test('a script tag in a payload, key, header, topic, error or title stays text', async () => {
  const markup = (place) => `<script>alert('${place}')</script><img src=x onerror=alert(1)>`
  const { deimos, database, createTopic } = await appForTest()
  await createTopic('notes')
  const consume = () => Promise.reject(new Error(markup('error')))
  deimos.consumer({
    topic: 'notes',
    groupId: 'g',
    key: 'plain',
    retry: { attempts: 1 },
    deadLetter: 'notes.dead',
    consume,
  })
  const notes = deimos.producer({ topic: 'notes', key: 'plain' })
  await notes.publish({ text: markup('payload') }, { key: markup('key'), headers: { via: markup('header') } })
  await database.rows('INSERT INTO kafka_messages (topic, message) VALUES ($1, $2)', [markup('topic'), markup('row')])
  await deimos.start()
  const page = await open((await dashboardFor(deimos, { title: markup('title') })).url)
  const expectText = async (places) => {
    for (const place of places) await page.getByText(markup(place)).filter({ visible: true }).first().waitFor()
    expect(await page.locator('body script, img[src="x"]').count()).toBe(0)
  }
  for (const name of ['Parked outbox rows', 'Dead letters']) {
    await page.getByRole('region', { name }).getByRole('button', { name: 'Payload' }).click()
  }
  await expectText(['payload', 'key', 'header', 'topic', 'row', 'error', 'title'])
  await snap(page, 'markup')

  await page.getByRole('button', { name: 'Discard <script>' }).click()
  expect(await page.getByRole('dialog').textContent()).toContain(markup('topic'))
  await page.keyboard.press('Escape')
  await page.getByRole('region', { name: 'Topics' }).getByRole('link', { name: 'notes', exact: true }).click()
  await page.getByRole('heading', { name: 'Partition 0, offset 0', exact: true }).waitFor()
  await expectText(['payload', 'key', 'header'])
  await snap(page, 'messages')
})

test('a long list is folded, fits a phone, and a discard takes only the rows that were shown', async () => {
  const deimos = await appWithParked(5)
  const page = await open((await dashboardFor(deimos)).url, {
    viewport: { width: 375, height: 700 },
    colorScheme: 'dark',
  })
  await page.getByRole('button', { name: 'Show 2 more' }).click()
  expect(await page.getByRole('listitem').count()).toBe(5)
  await page.getByRole('button', { name: 'Show fewer' }).click()
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375)
  await snap(page, 'narrow')
  await page.getByRole('button', { name: 'Discard these 3' }).click()
  await page.getByRole('dialog', { name: 'Discard 3 parked rows?' }).getByRole('button', { name: 'Discard' }).click()
  await page.getByText('Discarded 3 parked rows.').waitFor()
  expect((await deimos.parkedRows.list()).map(({ key }) => JSON.parse(key).id)).toEqual([3, 4])
})

test('it asks for the token, keeps it over a reload, and offers no action when read-only', async () => {
  const page = await open((await dashboardFor(await appWithParked(2), { token: TOKEN, readOnly: true })).url)
  await page.getByRole('heading', { name: 'Sign in' }).waitFor()
  await page.keyboard.type('a-wrong-token\n')
  await page.getByText('That is not the token.').waitFor()
  await snap(page, 'sign-in')
  await page.keyboard.type(`${TOKEN}\n`)
  const parked = page.getByRole('region', { name: 'Parked outbox rows' })
  await parked.waitFor()
  await page.reload()
  await parked.getByRole('listitem').first().waitFor()
  expect(await parked.getByRole('button').allTextContents()).toEqual(['Payload', 'Payload'])
  expect(await page.getByText('Read-only').isVisible()).toBe(true)
})

test('an empty app says so, and the theme follows the system until one is chosen', async () => {
  const page = await open((await dashboardFor(idleApp())).url, { colorScheme: 'dark' })
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
  for (const text of ['Nothing is stuck', 'No relay is running', 'No poller is declared'])
    await page.getByText(text).waitFor()
  await snap(page, 'empty')
  const dark = await background()
  await page.getByRole('button', { name: 'Light theme' }).click()
  await page.reload()
  await page.getByRole('button', { name: 'Dark theme' }).waitFor()
  expect([dark, await background()]).toEqual(['rgb(17, 20, 25)', 'rgb(245, 246, 248)'])
})

test('it names a source that is down, says when its own server is gone, and recovers from both', async () => {
  const postgres = await proxyForTest((await databaseForTest()).url)
  const deimos = idleApp({ database: postgres.url })
  await deimos.migrate()
  await deimos.producer({ topic: 'orders' }).publish({})
  await postgres.down()
  const { url, server, close } = await dashboardFor(deimos)
  const page = await open(url)
  await page.getByRole('heading', { name: /^Cannot read the outbox/ }).waitFor()
  await page.getByRole('link', { name: 'orders' }).waitFor()
  expect(await page.getByRole('figure').first().textContent()).toContain('cannot be read')
  await snap(page, 'outage')

  close()
  await page.getByRole('alert').getByText('does not answer').waitFor()
  await snap(page, 'offline')
  await Promise.all([postgres.up(), once(server.listen(new URL(url).port, '127.0.0.1'), 'listening')])
  await page.getByText('All clear').waitFor()
  expect(await page.getByRole('alert').count()).toBe(0)
})

test('the charts draw what the server measured', async () => {
  const { deimos } = await appForTest()
  const page = await open((await dashboardFor(deimos)).url)
  const backlog = page.getByRole('figure').filter({ hasText: 'Outbox backlog' })
  const paintedHigh = () =>
    backlog.locator('canvas').evaluate((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height / 2)
      // Only the line is blue.
      return data.some((red, at) => at % 4 === 0 && data[at + 2] - red > 100)
    })
  await backlog.getByText('0', { exact: true }).waitFor()
  expect(await paintedHigh()).toBe(false)
  await deimos.producer({ topic: 'orders' }).publishList(Array.from({ length: 1234 }, () => ({})))
  await backlog.getByText('1,234').waitFor()
  await until(paintedHigh)
  await page.getByRole('heading', { name: 'Rows wait in the outbox, and no relay is running' }).waitFor()
})
