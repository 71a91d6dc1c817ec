import fastGlob from 'fast-glob'
import { defineConfig } from 'tsdown'

const hostEntries = { vitest: 'src/vitest.ts', jest: 'src/jest.ts' }
const publicEntries = { index: 'src/index.ts', ...hostEntries }

const frontEnds = fastGlob
  .sync('src/formats/*/index.ts')
  .map((path) => [`format-${path.split('/')[2]}`, path])

const shared = {
  platform: 'node',
  target: 'node20',
  fixedExtension: true,
  checks: { pluginTimings: false },
  deps: { neverBundle: ['@jest/globals', /^vite/] },
} as const

// Entries that are not public are loaded by path, through `entryPath` and `loadEntry` in src/core/lazy.ts.
export default defineConfig([
  {
    ...shared,
    format: 'esm',
    dts: { entry: Object.values(hostEntries) },
    entry: {
      ...hostEntries,
      cli: 'src/cli.ts',
      supervisor: 'src/hosts/app/supervisor.ts',
    },
  },
  // These two are built separately, so that they are not split into many chunks. Each extra file slows every start.
  {
    ...shared,
    format: 'esm',
    dts: true,
    entry: { index: publicEntries.index },
    outputOptions: {
      codeSplitting: { groups: [{ name: 'engine', test: /(?<!\.d)\.ts$/, tags: ['$initial'] }] },
    },
  },
  {
    ...shared,
    format: 'esm',
    dts: false,
    entry: { 'vitest-runtime': 'src/hosts/vitest/runtime.ts' },
    // What loads later, such as streams, then imports its shared code from this file.
    inputOptions: { preserveEntrySignatures: 'allow-extension' },
  },
  {
    ...shared,
    format: 'cjs',
    // Nothing imports the other entries, and their declarations would take a third of the build.
    dts: { entry: Object.values(publicEntries) },
    entry: {
      ...publicEntries,
      ...Object.fromEntries(frontEnds),
      'jest-engine': 'src/hosts/jest/engine.ts',
      'jest-setup': 'src/hosts/jest/setup.ts',
      'jest-transformer': 'src/hosts/jest/transformer.ts',
      'jest-runner': 'src/hosts/jest/runner.ts',
      'jest-haste-map': 'src/hosts/jest/haste-map.ts',
      'jest-check-matches': 'src/hosts/jest/check-matches.ts',
      'jest-global-setup': 'src/hosts/jest/global-setup.ts',
      'jest-global-teardown': 'src/hosts/jest/global-teardown.ts',
    },
  },
])
