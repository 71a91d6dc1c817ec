import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { parseStatically } from '../../support/static-parse.ts'
import { configsWith, HOSTS, lines, prelude, serveApi, step, summary } from '../../support/hosts.ts'

const chosen = (name: string, more: object = {}) => ({ ...step(name, more), name: `chosen ${name}` })

describe.each(HOSTS)('%s', (host) => {
  it('runs one test alone, after its earlier steps and before its clean-up', async () => {
    const api = await serveApi()
    const project = createProject({
      ...configs({ baseUrl: api.url }),
      'a.test.json': lines(step('a1'), '@part.json', chosen('a3'), step('a4'), step('a5', { cleanup: true })),
      'part.json': lines(step('a2')),
      'b.test.json': lines(step('b1'), chosen('b2'), step('b3'), chosen('b4'), step('b5')),
      'c.test.json': lines(step('c1-broken'), step('c2'), chosen('c3'), step('c4', { cleanup: true })),
      'd.test.json': lines(step('d1-broken'), chosen('d2', { if: 'failedAssertionCount > 0' })),
      'e.test.json': lines(step('e1-broken'), chosen('e2', { if: 'failedAssertionCount == 0' })),
      'f.test.json': lines(step('f1'), step('f2', { cleanup: true })),
      'g.test.json': lines(chosen('g1'), step('g2-broken', { cleanup: true })),
    })

    const report = await project.run(host, ['-t', 'chosen'])

    expect(summary(report), report.output).toEqual({
      'a.test.json': 'skipped skipped passed skipped skipped',
      'b.test.json': 'skipped passed skipped passed skipped',
      'c.test.json': 'skipped skipped failed skipped',
      'd.test.json': 'skipped passed',
      'e.test.json': 'skipped skipped',
      'f.test.json': 'skipped skipped',
      'g.test.json': 'passed skipped error',
    })
    expect([...'abcdefg'].map((file) => api.paths(file).join(' '))).toEqual([
      'a1 a2 a3 a5',
      'b1 b2 b3 b4',
      'c1-broken c4',
      'd1-broken d2',
      'e1-broken',
      '',
      'g1 g2-broken',
    ])
    expect(report.tests.find(({ status }) => status === 'failed')?.messages[0]).toContain(
      'The earlier step "c1-broken" failed',
    )
    expect(report.output).toContain('The cleanup step "g2-broken" failed')
  })

  it('neither reorders nor repeats a sequence under shuffle, concurrency and retry', async () => {
    const api = await serveApi()
    const names = (prefix: string) => [1, 2, 3, 4, 5, 6].map((n) => prefix + n)
    const script = (prefix: string) =>
      lines(
        ...names(prefix).map((name) => step(name)),
        step(`${prefix}-broken`),
        step(`${prefix}-after`),
        step(`${prefix}-tidy`, { cleanup: true }),
      )
    const project = createProject({
      ...configsWith(
        { baseUrl: api.url, exclude: 'loaded' },
        {
          vitest: { retry: 2, sequence: { shuffle: true, concurrent: true, seed: 3 } },
          jest: { randomize: true, setupFilesAfterEnv: ['./retry.js'] },
        },
      ),
      'retry.js': 'jest.retryTimes(2)',
      'a.test.json': script('a'),
      'loaded/b.test.json': script('b'),
      'loader.test.js': `${prelude(host)} describeScripts(host, 'loaded', { baseUrl: '${api.url}' })`,
    })

    const report = await project.run(host, host === 'jest' ? ['-i', '--seed=3'] : [])

    const statuses = `${'passed '.repeat(6)}failed skipped passed`
    expect(summary(report), report.output).toEqual({ 'a.test.json': statuses, 'loader.test.js': statuses })
    for (const prefix of 'ab')
      expect(api.paths(prefix)).toEqual([...names(prefix), `${prefix}-broken`, `${prefix}-tidy`])
  })
})

describe('positions', () => {
  const titles = ['say "hi"', `it's "both"`, 'größe ✓', '100% ${x}']
  const files = (baseUrl: string) => ({
    ...configs({ baseUrl }),
    'a.test.json': lines(step('first'), '@part.json', step('third'), 'first', step('last')),
    'part.json': `\n\n\n\n\n\n\n${lines(step('inner'))}`,
    'titles.test.json': lines(...titles.map((name) => ({ name, GET: '/' }))),
  })
  const expected = {
    'a.test.json': [
      ['a > first', 2],
      ['a > part > inner', 3],
      ['a > third', 4],
      ['a > first (2)', 5],
      ['a > last', 6],
    ],
    'titles.test.json': titles.map((title, index) => [`titles > ${title}`, index + 2]),
  }

  it("are found by Vitest's static parse, with no request sent", async () => {
    const api = await serveApi()
    expect(await parseStatically(createProject(files(api.url)))).toEqual(expected)
    expect(api.paths()).toEqual([])
  })

  it("are in Jest's results, with no request sent", async () => {
    const api = await serveApi()
    const flags = ['-i', '--testLocationInResults', '-t', 'no such title']
    const { tests } = await createProject(files(api.url)).run('jest', flags)
    expect(tests.map(({ name, line }) => [name, line])).toEqual(Object.values(expected).flat())
    expect(api.paths()).toEqual([])
  })

  it('select a test in Vitest, as file:line', async () => {
    const api = await serveApi()
    const report = await createProject(files(api.url)).run('vitest', ['a.test.json:4'])
    expect(summary(report), report.output).toEqual({
      'a.test.json': 'skipped skipped passed skipped skipped',
    })
    expect(api.paths()).toEqual(['first', 'inner', 'third'])
  })
})
