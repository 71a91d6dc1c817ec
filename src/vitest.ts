export type { Options } from './hosts/options.ts'
export { callsheet } from './hosts/vitest/plugin.ts'
