import { describeScripts } from 'callsheet'
import { describe, expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { HOSTS, lines, prelude, serveApi, step } from '../../support/hosts.ts'

const SCRIPTS = {
  'api/b.test.json': lines(step('broken'), step('blocked')),
  'api/a.test.json': lines(
    { name: 'posts', POST: '/posts', body: { a: [1] }, assert: [{ json: { url: '/posts' } }, 'two() == 2'] },
    step('unwanted', { if: false }),
  ),
  'api/deep/c.test.json': '[{ "GET": }]',
  'api/drafts/d.test.json': lines(step('excluded')),
  'api/tsconfig.test.json': {},
}
const options = (baseUrl: string) =>
  `{ baseUrl: '${baseUrl}', exclude: 'drafts', plugins: [{ functions: { two: () => 2 } }] }`
const VERDICTS = [
  ['a.test.json', 'posts', 'passed'],
  ['a.test.json', 'unwanted', 'skipped'],
  ['b.test.json', 'broken', 'failed'],
  ['b.test.json', 'blocked', 'skipped'],
  ['deep/c.test.json', 'the file loads', 'failed'],
]

describe.each(HOSTS)('%s', (host) => {
  it('walks a folder from an ordinary test file, in Node and in jsdom, with no config', async () => {
    const api = await serveApi()
    const loader = `${prelude(host)} describeScripts(host, 'api', ${options(api.url)})\n`
    const project = createProject(
      {
        ...SCRIPTS,
        'test/node.test.js': loader,
        'test/dom.test.js': `/** @${host}-environment jsdom */\n${loader}document.title = 'in a DOM'`,
      },
      ['jsdom', 'jest-environment-jsdom'],
    )

    const { tests, output } = await project.run(host, host === 'jest' ? ['-i'] : [])

    const expected = VERDICTS.map(([file, title, status]) => [`api > ${file} > ${title}`, status])
    expect(
      tests.map(({ name, status }) => [name, status]),
      output,
    ).toEqual([...expected, ...expected])
    expect(output).toMatch(/2 ?\| +\{"name":"broken"/)
    expect(output).toContain('api/deep/c.test.json:1:11')
    expect(api.paths().toSorted()).toEqual(['broken', 'broken', 'posts', 'posts'])
  })
})

it.each([
  ['mjs', `import { runScripts } from 'callsheet'`],
  ['cjs', `const { runScripts } = require('callsheet')`],
])('runs scripts from a plain .%s program, which then ends by itself', async (extension, header) => {
  const api = await serveApi()
  const project = createProject({
    ...SCRIPTS,
    [`run.${extension}`]: `${header}
      const options = ${options(api.url)}
      const list = ({ tests }) => tests.map(({ file, name, status }) => [file.slice(4), name, status])
      runScripts('api/a.test.json', options).then(async (passed) => {
        const error = await runScripts('api', options).catch((thrown) => thrown)
        console.log(JSON.stringify([list(passed), list(error), error.message]))
      })`,
  })

  const { output, exitCode } = await project.node([`run.${extension}`])

  expect(exitCode, output).toBe(0)
  expect(JSON.parse(output)).toEqual([
    VERDICTS.slice(0, 2),
    VERDICTS,
    expect.stringMatching(/^2 of 5 tests failed/),
  ])
})

it("asks for the runner's API first", () => {
  expect(() => describeScripts('api', {})).toThrow(
    /first argument of describeScripts must be the runner's API/,
  )
})
