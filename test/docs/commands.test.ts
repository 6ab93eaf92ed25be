import { readdirSync, readFileSync } from 'node:fs'
import { Command } from 'commander'
import { expect, test } from 'vitest'
import { page, rowsOf, spansOf } from './support.js'

const program = new Command()
for (const file of readdirSync('tasks/commands')) {
  const { register } = await import(`../../tasks/commands/${file.replace(/\.ts$/, '')}.ts`)
  register(program)
}

const flagsIn = (text) => text.match(/(?<![\w-])--?[a-z][\w-]*/gi) ?? []
const sections = page('commands').split(/^## /m)

function actual(command, path = []) {
  if (command.commands.length > 0) return command.commands.flatMap((each) => actual(each, [...path, each.name()]))
  return [[path.join(' '), command.options.flatMap(({ flags }) => flagsIn(flags)).sort()]]
}

/** A command has the flags of its row, and those that the text above its table gives to all. */
function listed(section) {
  const [head, , ...rows] = rowsOf(section)
  if (head?.[0] !== 'Command') return []
  const shared = flagsIn(spansOf(section.slice(0, section.indexOf('\n|'))).join(' '))
  return rows.map(([first, flags]) => [
    spansOf(first)[0].replace(/ [[A-Z].*/, ''),
    [...shared, ...flagsIn(flags)].sort(),
  ])
}

test('commands.md lists each command with exactly its flags', () => {
  expect(Object.fromEntries(sections.flatMap(listed))).toEqual(Object.fromEntries(actual(program)))
})

test('commands.md lists the flags that every command takes', () => {
  // Importing this file would run the command.
  const own = [...readFileSync('tasks/main.ts', 'utf8').matchAll(/\.option\(\s*'([^']+)'/g)].map(([, flags]) => flags)
  const section = sections.find((each) => each.startsWith('Flags of every command'))
  const flags = rowsOf(section).flatMap(([first]) => flagsIn(spansOf(first).join(' ')))
  expect(flags.sort()).toEqual(flagsIn(`${own.join(' ')} -h --help -V --version`).sort())
})
