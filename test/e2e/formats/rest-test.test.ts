import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { configs, createProject, REPO } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { runSuite, serveDemo } from '../../support/formats.ts'

const FAILING = `name: wrong
cases:
  - desc: counts the products
    request: { url: products }
    response:
      body:
        validators:
          - $.total: 6
`

it.each(['vitest', 'jest'] as const)('runs a plan against the demo API under %s', async (host) => {
  const baseUrl = await serveDemo()
  const options = { include: '*.yml', baseUrl, vars: { SHOP_URL: baseUrl } }
  const { tests, exitCode, output } = await runSuite(host, 'rest-test', options, { 'wrong.yml': FAILING })
  expect(exitCode, output).toBe(1)
  expect(
    tests.filter(({ status }) => status === 'passed'),
    output,
  ).toHaveLength(10)
  const [skipped, failed] = tests.filter(({ status }) => status !== 'passed')
  expect(skipped).toMatchObject({ title: 'refund', status: 'skipped' })
  expect(failed).toMatchObject({ file: 'wrong.yml', status: 'failed', line: 3 })
  expect(failed.messages[0]).toContain('Expected $.total to be the number 6, but got the number 5.')
  expect(failed.messages[0]).toMatch(/wrong\.yml:8:13/)

  const plan = readFileSync(join(REPO, 'fixtures/formats/rest-test/shop.plan.yml'), 'utf8').split('\n')
  for (const { name, line } of tests.filter(({ file }) => file === 'shop.plan.yml'))
    expect(plan[line - 1]).toBe(`  - ${name.split(' > ').at(-2)}`)
})

it('gives a case that is run alone what it counts on, and fails it if that failed unreported', async () => {
  const server = await serve(({ url }, response) =>
    url === '/broken' ? response.writeHead(500).end() : { id: 7 },
  )
  const call = (desc, url, more = {}) => ({
    desc,
    request: { url },
    response: { code: 200, body: {} },
    ...more,
  })
  const project = createProject({
    ...configs({ include: 'plan.yml', baseUrl: server.url }),
    'plan.yml': { name: 'plan', suites: ['a', 'b', 'c', 'd'] },
    'a.yml': { name: 'a', cases: [call('seed', 'broken')] },
    'b.yml': { name: 'b', depends: ['a'], cases: [call('blocked', 'b')] },
    'c.yml': { name: 'c', depends: ['b'], cases: [call('picked far', 'c')] },
    'd.yml': {
      name: 'd',
      cases: [
        call('good', 'good', { name: 'good' }),
        call('bad', 'broken', { name: 'bad' }),
        call('picked fine', 'use/${ctx.good.resp.id}'),
        call('picked near', 'use/${ctx.bad?.resp.id}'),
      ],
    },
  })
  const { tests, exitCode } = await project.run('vitest', ['-t', 'picked'])
  expect(exitCode).toBe(1)
  const picked = tests.filter(({ status }) => status !== 'skipped')
  expect(picked.map(({ title, status }) => `${title} ${status}`)).toEqual([
    'picked far failed',
    'picked fine passed',
    'picked near failed',
  ])
  expect(picked[0].messages[0]).toMatch(
    /"seed" of the suite "a", which did not pass\.\nExpected status 200, but got 500/,
  )
  expect(server.calls()).toEqual(['GET /broken', 'GET /good', 'GET /broken', 'GET /use/7'])
})
