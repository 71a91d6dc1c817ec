import { vi } from 'vitest'

// The build makes each format an entry of its own. Here they come from the source.
vi.mock('../../src/core/lazy.ts', async (original) => ({
  ...(await original<object>()),
  loadEntry: (name: string) => formats[`../../src/formats/${name.replace(/^format-|\.cjs$/g, '')}/index.ts`],
}))

const formats = import.meta.glob('../../src/formats/*/index.ts', { eager: true, import: 'default' })

// A dozen tests wait for a regex to reach its time limit, so it is shorter here. The hosts' runs have the real one.
vi.mock('node:vm', async (original) => {
  const vm = await original<typeof import('node:vm')>()
  class Script extends vm.Script {
    runInContext(context, options) {
      return super.runInContext(context, 'work' in context ? { timeout: options.timeout - 1600 } : options)
    }
  }
  return { ...vm, Script }
})
