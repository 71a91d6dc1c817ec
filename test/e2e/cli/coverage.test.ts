import { readFileSync } from 'node:fs'
import { runScripts } from 'callsheet'
import { expect, test } from 'vitest'
import { createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { callsheet, entry, filesIn, recording } from './callsheet.ts'

const files = {
  'api.yaml': readFileSync(new URL('pets.openapi.yaml', import.meta.url)),
  'run.har': recording([
    entry('GET /v1/pets?page=0 400', { _test: 'page 0' }),
    entry('GET /v1/pets 200', { _test: 'all pets' }),
    entry('GET /v1/pets 200', { _test: 'all pets' }),
    entry('GET /pets/7 410'),
    entry('GET /v1/pets/7 200', { _verdict: 'skipped' }),
    entry('GET /v1/health 204', { _verdict: 'failed' }),
    entry('POST /v1/pets 405'),
    entry('GET /v2/health 204'),
  ]),
}
const REPORT = ['report', 'run.har', '--openapi', 'api.yaml']

test('with a document, it prints what was covered and missed, and writes one page per tag', async () => {
  const project = createProject(files)
  const { exitCode, stdout } = await callsheet(project, ...REPORT)
  expect(exitCode).toBe(0)
  expect(stdout).toMatchInlineSnapshot(`
    "Wrote 4 pages to api-docs from 6 exchanges.
    Left out 2 exchanges from tests that did not pass.

    Covered:
      GET /pets       covered 200, 4XX; missed default
      GET /pets/{id}  missed 200, 404; undocumented 410

    Missed:
      GET /health     missed 204

    Not in the document:
      POST /v1/pets
      GET /v2/health

    Operations: 2 of 3 (66.6%)
    Statuses:   2 of 6 (33.3%)
    "
  `)

  const pages = filesIn(project, 'api-docs')
  expect(Object.keys(pages)).toEqual(['index.md', 'other-calls.md', 'pets.md', 'untagged.md'])
  expect(pages['index.md']).toContain('\n# Pet clinic\n')
  expect(pages['pets.md'].match(/^(#|_).*/gm)).toEqual([
    '# Pets',
    '## GET /pets: List the pets',
    '### 200: all pets',
    '_Not shown: 1 more exchange with this status._',
    '### 400: page 0',
    String.raw`## GET /pets/\{id\}`,
    '### 410: a test',
  ])
  expect(pages['untagged.md']).toContain('No test that passed called this operation.')
})

test('--min-coverage is compared with the unrounded share', async () => {
  const project = createProject(files)
  expect(await callsheet(project, ...REPORT, '--min-coverage', '66.66')).toMatchObject({
    exitCode: 0,
    stderr: '',
  })
  expect(await callsheet(project, ...REPORT, '--min-coverage', '66.67')).toEqual({
    exitCode: 1,
    stdout: expect.stringContaining('Missed:\n  GET /health'),
    stderr: 'callsheet: Operation coverage is 2 of 3 (66.6%), below the minimum of 66.67%.\n',
  })
})

test('exactly the minimum is enough', async () => {
  const paths = Array.from({ length: 100 }, (_, index) => `/p${index}`)
  const project = createProject({
    'api.yaml': {
      swagger: '2.0',
      basePath: '/api',
      paths: Object.fromEntries(paths.map((path) => [path, { get: {} }])),
    },
    'run.har': recording(paths.slice(0, 29).map((path) => entry(`GET /api${path}`))),
  })
  expect(await callsheet(project, ...REPORT, '--min-coverage=29%')).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('Operations: 29 of 100 (29%)'),
  })
})

test.for([
  ['no exchanges', { 'run.har': recording([]) }, 'There is nothing to report'],
  [
    'no operations',
    { 'api.yaml': 'openapi: 3.1.0\npaths: {}' },
    'api.yaml:1:1: The document has no operations',
  ],
  [
    'a broken document',
    { 'api.yaml': 'openapi: 3.1.0\npaths:\n  /a: { $ref: "#/b" }' },
    'api.yaml:3:15: Cannot resolve the $ref "#/b".',
  ],
] as const)('%s fails even a minimum of 0', async ([, changes, message]) => {
  const project = createProject({ ...files, ...changes })
  expect(await callsheet(project, ...REPORT, '--min-coverage', '0')).toEqual({
    exitCode: 1,
    stdout: '',
    stderr: expect.stringContaining(`callsheet: ${message}`),
  })
})

test('a call below an undocumented base path counts for the operation that the contract checked', async () => {
  const { url } = await serve(() => ({}))
  const project = createProject({
    'api.json': { openapi: '3.0.0', paths: { '/pets': { get: {} } } },
    'a.test.json': { GET: '/pets' },
  })
  await runScripts(project.path('a.test.json'), { baseUrl: `${url}/staging`, record: project.path('har') })
  const { stdout } = await callsheet(project, 'report', 'har', '--openapi', 'api.json')
  expect(stdout).toContain('Operations: 1 of 1 (100%)')
})
