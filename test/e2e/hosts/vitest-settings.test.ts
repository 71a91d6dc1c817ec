import { symlinkSync } from 'node:fs'
import { expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { statuses } from '../../support/run.ts'
import { BINARIES } from '../../support/hosts.ts'

const HOLDS = { assert: 'true' }

const config = (test: object = {}) => ({
  'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
    export default { plugins: [callsheet()], test: ${JSON.stringify(test)} }`,
})

it.each([1, 4])('has the time zone of test.env in a run of %i', async (count) => {
  const scripts = Array.from({ length: count }, (_, n) => [
    `${n}.test.json`,
    { assert: 'new Date(0).getHours() == 9' },
  ])
  const project = createProject({ ...config({ env: { TZ: 'Asia/Tokyo' } }), ...Object.fromEntries(scripts) })
  const { tests, output } = await project.run('vitest')
  expect(statuses(tests), output).toEqual(Array(count).fill('passed'))
})

it.each([
  { pool: 'vmThreads', setupFiles: ['before.js'] },
  { pool: 'vmForks', setupFiles: ['before.js'] },
  { experimental: { viteModuleRunner: false } },
])('runs scripts under %j', async (test) => {
  const { tests, output } = await createProject({
    ...config(test),
    'before.js': '',
    'a.test.json': HOLDS,
  }).run('vitest')
  expect(statuses(tests), output).toEqual(['passed'])
})

it('runs a script that is a link, or is in a linked folder', async () => {
  const elsewhere = createProject({ 'a.json': HOLDS, 'more/b.test.json': { assert: 'false' } })
  const project = createProject(config())
  symlinkSync(elsewhere.path('a.json'), project.path('a.test.json'))
  symlinkSync(elsewhere.path('more'), project.path('more'), 'junction')
  const { tests, output } = await project.run('vitest')
  expect(statuses(tests), output).toEqual(['passed', 'failed'])
})

it('runs no script under --typecheck.only', async () => {
  const project = createProject({ ...config(), 'a.test.json': { assert: 'false' } })
  const { exitCode, output } = await project.node([
    BINARIES.vitest,
    'run',
    '--typecheck.only',
    '--passWithNoTests',
  ])
  expect(exitCode, output).toBe(0)
})

it("has a filtered run's failed clean-up in the JSON report", async () => {
  const script = [
    { name: 'first', ...HOLDS },
    { name: 'tidy', cleanup: true, assert: 'false' },
  ]
  const { fileErrors } = await createProject({ ...config(), 'a.test.json': script }).run('vitest', [
    '-t',
    'first',
  ])
  expect(fileErrors).toEqual({ 'a.test.json': expect.stringContaining('The cleanup step "tidy" failed.') })
})
