import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

// Most tests start a real Vitest or Jest, or a server, and only wait for it.
const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 }

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      {
        // On the source, with no build.
        resolve: { alias: { callsheet: fileURLToPath(new URL('src/index.ts', import.meta.url)) } },
        test: {
          name: 'unit',
          include: ['test/unit/**/*.test.ts', 'test/conformance/source.test.ts'],
          setupFiles: 'test/unit/setup.ts',
          isolate: false,
          tags: [{ name: 'slow', description: 'Takes a second or more, so `test:quick` leaves it out.' }],
          ...timeouts,
        },
      },
      { test: { name: 'conformance', include: ['test/conformance/hosts.test.ts'], ...timeouts } },
      {
        test: {
          name: 'e2e',
          include: ['test/e2e/**/*.test.ts'],
          // These need more than `npm install`: see docs/development.md.
          exclude: ['test/e2e/newman/**', 'test/e2e/packed/**', 'test/e2e/real-servers/**'],
          ...timeouts,
        },
      },
    ],
  },
})
