export { withCallsheet } from './hosts/jest/config.ts'
export type { Options } from './config/options.ts'
