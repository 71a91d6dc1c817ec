import { callsheet } from 'callsheet/vitest'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  root: import.meta.dirname,
  plugins: [callsheet({ dir: 'scripts', envFile: [] })],
  test: { globalSetup: 'servers.ts' },
})
