import { defineConfig } from 'vitest/config'

// For `npm run check:released`. These files need the git history, so `npm test` does not take them.
export default defineConfig({
  test: {
    include: ['test/released/*.check.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000 } },
  },
})
