import glob from 'fast-glob'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { createProject, REPO } from '../support/project.ts'

it('passes every script of the demo', async () => {
  const root = join(REPO, 'fixtures/demo')
  const { exitCode, output, tests } = await createProject().run('vitest', ['--root', root])
  expect(exitCode, output).toBe(0)
  expect(new Set(tests.map(({ status }) => status))).toEqual(new Set(['passed']))
  expect(new Set(tests.map(({ file }) => file)).size).toBe(glob.sync('**/*.test.json', { cwd: root }).length)
})
