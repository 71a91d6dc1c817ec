import { defineConfig } from 'vitest/config'
import { folderOf, INSTALLATIONS, nameOf } from './installations.ts'

const tags = [
  { name: 'git', description: 'Installs every development dependency again, so CI leaves it out.' },
]

export default defineConfig({
  test: {
    root: import.meta.dirname,
    globalSetup: 'installations.ts',
    maxWorkers: 2,
    tags,
    // Vitest starts projects in the order of their names, so the one with the longest files has the first name.
    projects: [
      {
        test: {
          name: 'consumers',
          tags,
          exclude: ['matrix.test.ts'],
          // An install from a cold cache can take minutes.
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
      ...INSTALLATIONS.map((installation) => ({
        test: {
          name: nameOf(installation),
          tags,
          dir: `${import.meta.dirname}/..`,
          include: ['packed/matrix.test.ts', ...(installation.inCheckout ? [] : ['repos/*.test.ts'])],
          exclude: installation.host === 'jest' ? [] : ['repos/jest-*'],
          provide: { installation },
          env: { TEST_INSTALLATION: folderOf(installation), TEST_HOST: installation.host },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      })),
    ],
  },
})
