import { defineConfig } from 'vitest/config'
import { folderOf, INSTALLATIONS } from './installations.ts'

// An install from a cold cache can take minutes.
const timeouts = { testTimeout: 600_000, hookTimeout: 600_000 }

export default defineConfig({
  test: {
    root: import.meta.dirname,
    globalSetup: 'pack.ts',
    maxWorkers: 2,
    projects: [
      { test: { name: 'package', ...timeouts } },
      ...Object.keys(INSTALLATIONS).map((name) => ({
        test: {
          name,
          dir: `${import.meta.dirname}/../repos`,
          globalSetup: 'installations.ts',
          env: { TEST_INSTALLATION: folderOf(name) },
          testTimeout: 120_000,
        },
      })),
    ],
  },
})
