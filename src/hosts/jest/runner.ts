export { createRunner as default } from './teardown.ts'
