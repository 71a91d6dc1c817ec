// The engine on its own, with a front end that is no file format.
import { expect, it } from 'vitest'
import { resolveSettings } from '../../../src/config/settings.ts'
import { ScriptFile } from '../../../src/core/engine/script-file.ts'
import { MemoryStore } from '../../../src/core/engine/setup-store.ts'
import { hostWithoutRunner } from '../../../src/core/engine/step-run.ts'
import { createGroup, stepsIn } from '../../../src/core/plan.ts'
import { TEXT_ONLY } from '../../../src/core/report/render.ts'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'

/** Runs the steps that `build` returns, or those among them with these titles. */
async function run(build, titles?: string[]) {
  const project = createProject({ 'a.txt': '' })
  const settings = resolveSettings({}, { root: project.root })
  const frontEnd = (file) => {
    const at = { file, offset: 0 }
    const step = (title, parts) => ({ kind: 'step', title, at, via: [], tags: [], ...parts })
    return { root: createGroup('a', at, build(step)) }
  }
  const config = { settings, frontEnd, plugins: [] }
  const parts = {
    rendering: TEXT_ONLY,
    store: new MemoryStore(),
    app: undefined,
    prepare: async () => config,
  }
  const file = new ScriptFile(project.path('a.txt'), { ...config, ...parts })

  const verdicts = []
  for (const step of stepsIn(file.plan.root).filter(({ title }) => titles?.includes(title) ?? true))
    verdicts.push(await file.run(step, hostWithoutRunner()))
  const errors = await file.finish(hostWithoutRunner())
  return { statuses: verdicts.map(({ status }) => status), verdicts, errors }
}

const fail = (message: string) => () => {
  throw new Error(message)
}

it('releases a resource when its group ends, or else its file, whatever has failed', async () => {
  const log = []
  const open = (name) => ({ perform: (each) => each.defer(() => log.push(`release ${name}`)) })
  const build = (step) => {
    const branch = { parent: undefined }
    return [
      step('file', open('file')),
      step('first', { branch, ...open('first') }),
      step('second', { branch, ...open('second'), assertions: [fail('No.')] }),
      step('skipped', { branch }),
      step('after', { perform: () => void log.push('after') }),
    ]
  }

  expect((await run(build)).statuses).toEqual(['passed', 'passed', 'failed', 'skipped', 'passed'])
  expect(log.splice(0)).toEqual(['release second', 'release first', 'after', 'release file'])
  await run(build, ['first'])
  expect(log).toEqual(['release first', 'release file'])
})

it('reports a release that fails', async () => {
  const leaks = (message) => ({ perform: (each) => each.defer(fail(message)) })
  const { verdicts, errors } = await run((step) => [
    step('file', leaks('In the file.')),
    step('group', { branch: { parent: undefined }, ...leaks('In the group.') }),
  ])
  expect(verdicts).toMatchObject([
    { status: 'passed' },
    { status: 'failed', errors: [{ message: expect.stringContaining('In the group.') }] },
  ])
  expect(errors).toMatchObject([{ message: expect.stringContaining('In the file.') }])
})

it('lets a front end choose each substep by what the earlier ones did', async () => {
  const { verdicts } = await run((step) => [
    step('loop', {
      async *substeps({ variables }) {
        const count = () => variables.get('count') ?? 0
        while (count() < 3) yield step('count', { binders: [() => variables.set('count', count() + 1)] })
        yield step('last', { assertions: [fail(`Counted to ${count()}.`)] })
      },
    }),
  ])
  expect(verdicts).toMatchObject([
    { status: 'failed', errors: [{ message: expect.stringMatching(/^In "last":\s+Counted to 3\./) }] },
  ])
})

it('a setup file that is written as one group passes on its variables', async () => {
  const setup = { $schema: 'schema.json', env: { a: 1 }, scripts: [{ env: { b: 2 } }] }
  const tests = await runScript({ assert: 'a + b == 3' }, {}, { 'setup.test.json': setup })
  expect(tests).toMatchObject([{ status: 'passed' }])
})
