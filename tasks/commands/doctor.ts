import type { Command } from 'commander'
import { internalsOf } from '../../src/internals.js'
import { checkDatabase } from '../doctor/check-database.js'
import { checkKafka } from '../doctor/check-kafka.js'
import { checkSchemas } from '../doctor/check-schemas.js'
import { type Finding, failure } from '../doctor/finding.js'
import { loadDeimos } from '../load-config.js'
import { print, printable, printJson } from '../output.js'

export function register(program: Command): void {
  program
    .command('doctor')
    .description('test the broker, the database, migrations, the registry, schemas and topics')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const findings = await examine(command)
      const failed = findings.filter(({ result }) => result === 'failed').length
      if (json) printJson({ ok: failed === 0, findings })
      else {
        const verdict = failed === 0 ? 'No check failed.' : `${failed} of ${findings.length} checks failed.`
        print([...findings.map(render), '', verdict].join('\n'))
      }
      if (failed > 0) process.exitCode = 1
    })
}

async function examine(command: Command): Promise<Finding[]> {
  // A missing or invalid schema file is thrown here, by the producer or consumer that names it.
  const loaded = await loadDeimos(command).then(
    (deimos) => ({ deimos }),
    (error: unknown) => ({ error }),
  )
  if ('error' in loaded) return [failure('config', loaded.error, 'Correct that; the other checks need the config.')]
  const features = internalsOf(loaded.deimos)
  const findings = await Promise.all([checkKafka(features), checkDatabase(features), checkSchemas(features)])
  // A connection that hangs has been reported, and must not hide the findings.
  await loaded.deimos.stop().catch(() => {})
  return findings.flat()
}

function render({ check, result, detail, fix }: Finding): string {
  const line = `${(result === 'failed' ? 'FAILED' : result).padEnd(8)} ${check.padEnd(13)} ${printable(detail)}`
  return fix ? `${line}\n${' '.repeat(23)}Fix: ${printable(fix)}` : line
}
