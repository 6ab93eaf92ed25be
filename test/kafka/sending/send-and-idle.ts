// Sends with and without a transaction, counts the timers that are set while idle, and ends without closing.
import { createHook } from 'node:async_hooks'
import { setTimeout } from 'node:timers/promises'
import pino from 'pino'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { createSendingClient } from '../../../src/kafka/sending/sending-client.js'

const [config, topic] = process.argv.slice(2)
const client = createSendingClient(kafkaConfig.parse(JSON.parse(config)), pino({ level: 'silent' }))
const messages = [{ topic, key: null, value: Buffer.from('v') }]
await client.sender().send(messages)
const sender = await client.transactionalSender({ transactionalId: topic, transactionTimeoutMs: 10_000 })
await sender.send(messages)
await sender.commit()

let timers = 0
const idle = setTimeout(100)
const hook = createHook({
  init(_id, type) {
    if (type === 'Timeout' || type === 'Immediate') timers++
  },
})
hook.enable()
await idle
hook.disable()
console.log(`timers while idle: ${timers}`)
