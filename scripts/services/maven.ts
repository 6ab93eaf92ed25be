import { execFile, spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

export class MissingToolError extends Error {
  constructor(tool: string) {
    super(
      `The local Kafka broker needs Java 17 or later and Maven, and "${tool}" does not run. Install them: ` +
        '"apt-get install default-jre-headless maven" or "brew install maven".',
    )
  }
}

function requireTool(tool: string, flag: string): void {
  if (spawnSync(tool, [flag]).status !== 0) throw new MissingToolError(tool)
}

/** Downloads `group:artifact:version` coordinates with their dependencies, once, and gives the folder of jars. */
export async function fetchJars(coordinates: string[]): Promise<string> {
  requireTool('java', '-version')
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'deimos-ts')
  const jars = join(cache, `jars-${createHash('sha256').update(coordinates.join()).digest('hex').slice(0, 12)}`)
  if (existsSync(jars)) return jars

  requireTool('mvn', '--version')
  mkdirSync(cache, { recursive: true })
  const scratch = mkdtempSync(join(cache, 'download-'))
  try {
    writeFileSync(join(scratch, 'pom.xml'), pom(coordinates))
    const args = ['-B', '-q', 'dependency:copy-dependencies', '-DoutputDirectory=jars']
    await promisify(execFile)('mvn', args, { cwd: scratch }).catch((error: Error & { stdout: string }) => {
      throw new Error(`Maven could not download ${coordinates.join(', ')}:\n${error.stdout}`)
    })
    // The rename keeps a half-finished download out of the cache.
    if (!existsSync(jars)) renameSync(join(scratch, 'jars'), jars)
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
  return jars
}

function pom(coordinates: string[]): string {
  const dependencies = coordinates.map((coordinate) => {
    const [group, artifact, version] = coordinate.split(':')
    return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`
  })
  return `<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>jars</artifactId>
<version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`
}
