import { join } from 'node:path'

const COMMON = {
  maxWorkers: 1,
  testTimeout: 60_000,
  hookTimeout: 90_000,
  expect: { poll: { timeout: 20_000 } },
  server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
}

/** Vitest's configuration for a folder's own tests. */
export const ownTests = { test: { include: ['*.test.ts'], ...COMMON } }

/** Vitest's configuration for running test/adapters on the frameworks that the folder's frameworks.ts lists. */
export const sharedSuite = (folder, name) => ({
  root: join(import.meta.dirname, '../adapters'),
  cacheDir: join(folder, 'node_modules/.vite'),
  resolve: { alias: { './frameworks/installed.ts': join(folder, 'frameworks.ts') } },
  test: {
    exclude: ['{fastify,hono,http2,jobs}.test.ts'],
    testNamePattern: name,
    // A framework takes longer to load than a file to run.
    isolate: false,
    ...COMMON,
  },
})
