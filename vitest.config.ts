import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These need more than npm: see docs/development.md.
    exclude: ['test/packed/**', 'test/real-servers/**'],
    // Most tests start a real Vitest or Jest, and only wait for it.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
})
