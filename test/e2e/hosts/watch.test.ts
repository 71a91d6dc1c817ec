import { rmSync } from 'node:fs'
import { expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { BINARIES, configsWith, lines, serveApi, step } from '../../support/hosts.ts'
import { save, VITEST_REPORTER, watch } from '../../support/watcher.ts'

it('reruns in Vitest just the scripts that a change affects', async () => {
  const api = await serveApi()
  const plugin = (word: string) => `export default { functions: { word: () => '${word}' } }`
  const project = createProject({
    'repo/vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
      export default { plugins: [
        callsheet({ dir: 'api', baseUrl: '${api.url}' }),
        callsheet({ dir: 'served', app: 'app.ts', envFile: [] }),
        callsheet({ dir: 'extended', baseUrl: '${api.url}', plugins: ['plugin.ts'], envFile: [] }),
      ] }`,
    'reporter.mjs': VITEST_REPORTER,
    'repo/own.test.js': `import { expect, it } from 'vitest'\nit('mine', () => expect(1).toBe(1))`,
    'repo/.env': 'WORD=old',
    'repo/api/plain.test.json': lines(step('plain')),
    'repo/api/includes.test.json': lines('@part.json'),
    'repo/api/part.json': lines(step('part')),
    'repo/api/reads.test.json': lines(
      { name: 'inside', GET: '/old', assert: { json: '@expected.json' } },
      { name: 'outside', GET: '/old', assert: { json: '@../../common/expected.json' } },
    ),
    'repo/api/expected.json': { url: '/old' },
    'common/expected.json': { url: '/old' },
    'repo/api/env.test.json': lines({ name: 'env', GET: '/env-{env:WORD}' }),
    'repo/app.ts': `import { word } from './word.ts'\nexport default (_, response) => response.end(word)`,
    'repo/word.ts': `export const word = 'old'`,
    'repo/served/app.test.json': lines({ name: 'app', GET: '/', assert: `responseBody == 'old'` }),
    'repo/plugin.ts': plugin('old'),
    'repo/extended/plugin.test.json': lines({ name: 'plugin', GET: '/', assert: `word() == 'old'` }),
  })
  const flags = ['--watch', '--root=repo', '--reporter=default', '--reporter=./reporter.mjs']
  const { run, after, next } = watch(project, [BINARIES.vitest, ...flags])
  expect((await run()).files).toEqual({
    'own.test.js': 'mine',
    plain: 'plain',
    includes: 'part',
    reads: 'inside,outside',
    env: 'env',
    app: 'app',
    plugin: 'plugin',
  })

  expect(await after('repo/api/plain.test.json', lines(step('saved')))).toEqual({ plain: 'saved' })
  expect(await after('repo/api/part.json', lines(step('x'), step('y')))).toEqual({ includes: 'x,y' })
  expect(await after('repo/api/expected.json', { url: '/new' })).toEqual({ reads: 'FAILED' })
  expect(await after('repo/api/expected.json', { url: '/old' })).toEqual({ reads: 'inside,outside' })
  expect(await after('common/expected.json', { url: '/new' })).toEqual({ reads: 'FAILED' })
  expect(await after('repo/plugin.ts', plugin('new'))).toEqual({ plugin: 'FAILED' })
  expect(await after('repo/word.ts', `export const word = 'new'`)).toEqual({ app: 'FAILED' })

  save(project, 'repo/api/part.json', '[\n  { "GET": }\n]')
  const broken = await run()
  expect(broken.files).toEqual({ includes: 'FAILED' })
  expect(broken.printed).toContain('part.json:2:12')
  expect(await after('repo/api/part.json', lines(step('mended')))).toEqual({ includes: 'mended' })
  expect(await after('repo/api/plain.test.json', '[{')).toEqual({ plain: 'FAILED' })
  expect(await after('repo/api/plain.test.json', lines(step('mended')))).toEqual({ plain: 'mended' })

  expect(await after('repo/api/new.test.json', lines('@later.json'))).toEqual({ new: 'FAILED' })
  expect(await after('repo/api/later.json', lines(step('later')))).toEqual({ new: 'later' })
  rmSync(project.path('repo/api/reads.test.json'))
  await next(/REMOVED reads\.test\.json/)

  expect(await after('repo/.env', 'WORD=new')).toEqual({ env: 'env' })
  expect(await after('repo/.env.local', 'WORD=local')).toEqual({ env: 'env' })
  expect(api.paths('env')).toEqual(['env-old', 'env-new', 'env-local'])

  // An override affects every script that was given the file. The deleted one is not among them.
  const all = { plain: 'mended', includes: 'mended', env: 'env', new: 'later' }
  const failed = Object.fromEntries(Object.keys(all).map((name) => [name, 'FAILED']))
  expect(await after('repo/.env', 'CALLSHEET_BASE_URL=nowhere')).toEqual(failed)
  expect(await after('repo/.env', '')).toEqual(all)
})

it("runs the scripts that are related to the app's source", async () => {
  const project = createProject({
    ...configsWith({ app: 'app.js' }, {}),
    'app.js': `import { word } from './word.js'\nexport default (_, response) => response.end(word)`,
    'word.js': `export const word = 'hello'`,
    'own.test.js': 'throw new Error()',
    'a.test.json': lines(step('a')),
  })
  const { output, exitCode } = await project.node([BINARIES.vitest, 'related', '--run', 'word.js'])
  expect(output).toMatch(/Tests +1 passed \(1\)/)
  expect(exitCode).toBe(0)
})
