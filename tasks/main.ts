#!/usr/bin/env node
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { Command } from 'commander'
import { exit, printError } from './output.js'

const { version }: { version: string } = createRequire(import.meta.url)('deimos-ts/package.json')
const program = new Command('deimos')
  .description('Keeps PostgreSQL and Kafka in step')
  .version(version)
  .option('-c, --config <file>', 'the config file, or a phobos.yml (default: deimos.config.ts, .js or .mjs)')
  .option('-b, --boot <file>', 'a file to load before the config; for a phobos.yml, it exports the handlers')
  .configureHelp({ showGlobalOptions: true })

// Each file there registers one command.
const folder = new URL('commands/', import.meta.url)
for (const file of readdirSync(folder).filter((name) => /^[\w-]+\.[jt]s$/.test(name))) {
  const { register }: { register(program: Command): void } = await import(new URL(file, folder).href)
  register(program)
}

try {
  await program.parseAsync()
} catch (error) {
  printError(error)
  process.exitCode = 1
}
// The app's config file may hold connections of its own open.
await exit()
