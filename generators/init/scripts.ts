import type { Project } from '../project.js'

export interface TestPlan {
  runner: 'node:test' | 'vitest'
  path: string
  command: string
}

/** The example test needs no install: it runs on the app's vitest, or else on Node, with jiti from our dependencies. */
export function testPlan({ packageJson, extension, isTypeScript }: Project): TestPlan {
  if (packageJson.dependsOn('vitest')) {
    const path = `test/deimos.test.${extension}`
    return { runner: 'vitest', path, command: `vitest run ${path}` }
  }
  // Jest would take a ".test" file for one of its own, and fail it.
  const path = `test/deimos.${packageJson.dependsOn('jest') ? 'node-test' : 'test'}.${extension}`
  const loader = packageJson.dependsOn('tsx') ? 'tsx --test' : 'jiti'
  return { runner: 'node:test', path, command: `${isTypeScript ? loader : 'node --test'} ${path}` }
}

/** Edits package.json in memory. Gives a remark for each script of the app's own that it left alone. */
export function addScripts({ packageJson, isEsm }: Project, testCommand: string, force: boolean): string[] {
  const { type, scripts = {} } = packageJson.manifest
  if (type === undefined && isEsm) packageJson.set(['type'], 'module')
  const isPlaceholder = scripts.test === undefined || String(scripts.test).includes('no test specified')
  if (isPlaceholder) packageJson.set(['scripts', 'test'], testCommand)
  const wanted = {
    'deimos:db-producer': 'deimos db-producer',
    'deimos:db-poller': 'deimos db-poller',
    'deimos:start': 'deimos start',
    'deimos:test': testCommand,
  }
  return Object.entries(wanted).flatMap(([name, command]) => {
    if (scripts[name] === command) return []
    if (scripts[name] !== undefined && !force) return `Your script "${name}" was kept. Ours is: ${command}`
    packageJson.set(['scripts', name], command)
    return []
  })
}
