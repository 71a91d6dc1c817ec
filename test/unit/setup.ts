import { vi } from 'vitest'

// The build makes each format an entry of its own. Here they come from the source.
vi.mock('../../src/core/lazy.ts', async (original) => ({
  ...(await original<object>()),
  loadEntry: (name: string) => formats[`../../src/formats/${name.replace(/^format-|\.cjs$/g, '')}/index.ts`],
}))

const formats = import.meta.glob('../../src/formats/*/index.ts', { eager: true, import: 'default' })
