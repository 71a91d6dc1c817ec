import { defineConfig } from 'vitest/config'

export default defineConfig({
  root: import.meta.dirname,
  // Without isolation, Newman loads once per worker.
  test: { isolate: false, maxWorkers: '100%', testTimeout: 30_000 },
})
