export type { Options } from './config/options.ts'
export { callsheet } from './hosts/vitest/plugin.ts'
