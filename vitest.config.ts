import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import tsconfig from './tsconfig.json' with { type: 'json' }

const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [path = '']]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(path, import.meta.url)),
}))

export default defineConfig({
  resolve: { alias },
  test: {
    globalSetup: ['test/support/global-setup.ts'],
    setupFiles: ['test/support/each-worker.ts'],
    testTimeout: 90_000,
    hookTimeout: 120_000,
    // The tests mostly wait for services, so more workers than cores pay off.
    maxWorkers: 4,
    // Real servers on a busy machine can miss a test's window. The report marks each test that needed a second try.
    retry: process.env.CI ? 1 : 0,
    // Loading the source anew for each file would take longer than the tests do.
    isolate: false,
    unstubEnvs: true,
    unstubGlobals: true,
    projects: [
      { extends: true, test: { name: 'main', include: ['test/**/*.test.ts'], exclude: ['test/{interop,browser}/**'] } },
      {
        extends: true,
        test: { name: 'interop', include: ['test/interop/**/*.test.ts'], hookTimeout: 600_000, testTimeout: 300_000 },
      },
      { extends: true, test: { name: 'browser', include: ['test/browser/**/*.test.ts'] } },
    ],
  },
})
