// The files in the folder beside this one were written by the release that it is named after. Never regenerate them.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { HOSTS } from '../../support/hosts.ts'
import { configs, createProject } from '../../support/project.ts'
import { callsheet } from '../cli/callsheet.ts'

function released() {
  const project = createProject(configs({ app: 'app.cjs' }))
  cpSync(join(import.meta.dirname, 'abd1191'), project.root, { recursive: true })
  return project
}

it.each(HOSTS)('%s checks every test against its released snapshot', async (host) => {
  const project = released()
  project.write({ '__snapshots__/orders.test.json.snap': project.read(`${host}-snapshot.txt`) })
  // In CI mode, a test whose title has changed fails instead of writing a new snapshot.
  const run = () => project.run(host, host === 'jest' ? ['--ci'] : [], { CI: 'true' })

  const { tests, output } = await run()
  expect(
    tests.map(({ status }) => status),
    output,
  ).toEqual(Array(7).fill('passed'))
  expect(output).not.toContain('obsolete')

  project.write({ 'app.cjs': project.read('app.cjs').replace('993', '992') })
  expect((await run()).tests[0]).toMatchObject({ status: 'failed' })
})

it('makes the same page from a released recording', async () => {
  const project = released()
  expect(await callsheet(project, 'report', 'orders.test.har')).toMatchObject({ exitCode: 0, stderr: '' })
  expect(project.read('api-docs/orders.md')).toBe(project.read('orders.md'))
})
