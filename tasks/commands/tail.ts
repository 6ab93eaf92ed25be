import { once } from 'node:events'
import type { Command } from 'commander'
import type { TailOptions } from '../../src/consumers/tail.js'
import { internalsOf } from '../../src/internals.js'
import { withDeimos } from '../load-config.js'
import { messageJson, messageLine } from '../message-output.js'
import { wholeNumber } from '../run-workers.js'

interface Flags extends Pick<TailOptions, 'count' | 'schema' | 'schemaBackend'> {
  follow?: boolean
  json?: boolean
}

export function register(program: Command): void {
  program
    .command('tail <topic>')
    .description("print a topic's last messages, without touching any group")
    .option('-n, --count <n>', 'how many', wholeNumber, 10)
    .option('-f, --follow', 'go on with new messages until interrupted')
    .option('--json', 'print one JSON object per line')
    .option('--schema <name>', 'read with this schema')
    .option('--schema-backend <name>', 'read with this backend, such as json or plain')
    .action((topic: string, { follow, json, ...options }: Flags, command: Command) =>
      withDeimos(command, async (deimos) => {
        const { consumers } = internalsOf(deimos)
        const messages = follow
          ? consumers.follow(topic, { ...options, signal: interruption() })
          : await consumers.tail(topic, options)
        // A reader such as `head` may close the pipe.
        process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1))
        for await (const message of messages) {
          const line = json ? messageJson(message) : messageLine(message)
          if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain')
        }
      }),
    )
}

function interruption(): AbortSignal {
  const interrupted = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupted.abort())
  return interrupted.signal
}
