import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { HOSTS, lines, serveApi, step, summary } from '../../support/hosts.ts'

describe.each(HOSTS)('%s', (host) => {
  it('goes by dir, include and exclude, and tells a stray file how to leave', async () => {
    const api = await serveApi()
    const unwanted = lines(step('unwanted'))
    const project = createProject({
      ...configs({
        baseUrl: api.url,
        dir: 'api (v1)',
        include: ['**/*.test.json', 'flows/*.jsonc'],
        exclude: ['legacy', '**/*.draft.test.json'],
      }),
      'api (v1)/a.test.json': lines(step('a')),
      'api (v1)/.hidden/legacy/b.test.json': lines(step('b')),
      'api (v1)/flows/c.jsonc': `// A comment\n${lines(step('c'))}`,
      'api (v1)/object.test.json': { name: 'Ada', born: 1815 },
      'api (v1)/numbers.test.json': [1, 2, 3],
      'api (v1)/legacy/old.test.json': unwanted,
      'api (v1)/new.draft.test.json': unwanted,
      'api (v1)/other.jsonc': unwanted,
      'api (v1)/tsconfig.test.json': {},
      'api (v1)/appsettings.test.json': {},
      'api (v1)/node_modules/lib/a.test.json': unwanted,
      'outside.test.json': unwanted,
    })

    const report = await project.run(host)

    expect(summary(report), report.output).toEqual({
      'api (v1)/.hidden/legacy/b.test.json': 'passed',
      'api (v1)/a.test.json': 'passed',
      'api (v1)/flows/c.jsonc': 'passed',
      'api (v1)/numbers.test.json': 'error',
      'api (v1)/object.test.json': 'error',
    })
    for (const message of Object.values(report.fileErrors)) expect(message).toContain('the exclude option')
    expect(api.paths().toSorted()).toEqual(['a', 'b', 'c'])
  })
})

describe('a file that does not load', () => {
  it.each([
    [{ users: [] }],
    [{ env: 'test', port: 80 }],
    [[{ name: 'Ada', body: 'Hello', id: 1 }]],
    [{ post: { id: 1 } }],
    [['red', 'green']],
    [[[1], [2]]],
    [42],
    [null],
    [[]],
    [{}],
  ])('names the exclude option once, if it is %j', async (content) => {
    const [{ status, message }] = await runScript(JSON.stringify(content))
    expect(status).toBe('failed')
    expect(message.match(/the exclude option/g)).toHaveLength(1)
  })

  it.each([
    [[{ GET: '/', asert: {} }]],
    [[{ get: '/' }, 7]],
    [['@missing.json']],
    [[{ name: 'a.template', heders: {} }]],
    [[{ GTE: '/', assert: { status: 200 } }]],
  ])('is taken for a script with a mistake, if it is %j', async (content) => {
    const [{ status, message }] = await runScript(content)
    expect(status).toBe('failed')
    expect(message).not.toContain('exclude')
  })
})
