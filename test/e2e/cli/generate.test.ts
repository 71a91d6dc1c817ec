import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { answers, DEMO_DOCUMENT, integer, json, openapi, record } from '../../support/openapi.ts'
import { configs, createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { callsheet, filesIn } from './callsheet.ts'

const PETS = readFileSync(new URL('pets.openapi.yaml', import.meta.url))

test('the scripts that it writes pass, and the report of their run covers every operation', async () => {
  const server = await serve(({ url }, response) =>
    url.endsWith('/health') ? response.writeHead(204).end() : {},
  )
  const project = createProject({
    'api.yaml': PETS,
    ...configs({ baseUrl: `${server.url}/v1`, record: 'recordings' }),
  })
  expect(await callsheet(project, 'generate', 'api.yaml', '--out', 'test/api')).toEqual({
    exitCode: 0,
    stdout: expect.stringMatching(/^Wrote 2 files to test\/api for 3 operations\.\n\nNext, /),
    stderr: '',
  })
  const { exitCode, output } = await project.run('jest')
  expect(exitCode, output).toBe(0)
  expect(
    await callsheet(project, 'report', 'recordings', '--openapi=api.yaml', '--min-coverage=100'),
  ).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('Operations: 3 of 3 (100%)'),
  })
})

test('check finds nothing in what --negative writes, also before the variables are set', async () => {
  const paths = {
    '/vets/{id}/pets': {
      post: { ...answers(record({ id: integer })), requestBody: json(record({ age: integer })) },
    },
    '/vets/{id}/pets/{petId}': { get: {}, put: { requestBody: json(record({ id: integer })) }, delete: {} },
  }
  const project = createProject({
    'demo.yaml': readFileSync(DEMO_DOCUMENT),
    'vets.json': openapi(paths),
    ...configs({ baseUrl: 'http://127.0.0.1:1', strict: true }),
  })
  for (const document of ['demo.yaml', 'vets.json'])
    await callsheet(project, 'generate', document, '--out', 'out', '--negative')
  expect(Object.keys(filesIn(project, 'out'))).toEqual(
    expect.arrayContaining(['orders.negative.test.json', 'vets.negative.test.json']),
  )
  expect(await callsheet(project, 'check')).toEqual({ exitCode: 0, stdout: '', stderr: '' })
})

test('one file in the way stops them all, until --force', async () => {
  const project = createProject({ 'api.yaml': PETS, 'out/pets.test.json': 'Mine', 'out/notes.txt': 'Mine' })
  expect(await callsheet(project, 'generate', 'api.yaml', '--out', 'out')).toEqual({
    exitCode: 1,
    stdout: '',
    stderr: expect.stringMatching(
      /^callsheet: Nothing was written\..*--force.*\n {2}out\/pets\.test\.json\n$/,
    ),
  })
  expect(filesIn(project, 'out')).toEqual({ 'notes.txt': 'Mine', 'pets.test.json': 'Mine' })

  expect(await callsheet(project, 'generate', 'api.yaml', '--out', 'out', '--force')).toMatchObject({
    exitCode: 0,
  })
  expect(filesIn(project, 'out')).toEqual({
    'health.test.json': expect.stringContaining('/health'),
    'notes.txt': 'Mine',
    'pets.test.json': expect.stringContaining('/pets'),
  })
})

test('the document may be a URL, and the summary says what is left to do', async () => {
  const server = await serve(() => ({
    openapi: '3.1.0',
    security: [{ clinicKey: [] }],
    components: { securitySchemes: { clinicKey: { type: 'apiKey', in: 'header', name: 'X-Key' } } },
    paths: {
      '/pets': { get: { responses: { 200: {} } } },
      '/vets/{id}': {
        get: { parameters: [{ name: 'id', in: 'path', required: true }], responses: { 200: {} } },
        delete: {},
      },
    },
  }))
  const { exitCode, stdout } = await callsheet(
    createProject(),
    'generate',
    `${server.url}/api.json`,
    '--out',
    'out',
  )
  expect(exitCode).toBe(0)
  expect(stdout).toContain('1 operation could not be generated.')
  expect(stdout).toMatch(/CALLSHEET_VAR_<name>[^]*\n {2}vetId +1 +1\n/)
  expect(stdout).toContain('"baseUrl" needs no path')
  expect(stdout).toMatch(/The scripts read \w*CLINIC_KEY from the environment/)
  expect(server.calls()).toEqual(['GET /api.json'])
})

test.for([
  ['a missing document', {}, /Cannot find the OpenAPI document api\.yaml\./],
  [
    'another kind of file',
    { 'api.yaml': 'name: a' },
    /api\.yaml:1:1: The file has no "openapi" or "swagger" key/,
  ],
  [
    'a document without operations',
    { 'api.yaml': 'openapi: 3.0.0' },
    /api\.yaml:1:1: The document has no operations/,
  ],
] as const)('%s is an error of one line', async ([, files, message]) => {
  const { stderr, ...rest } = await callsheet(createProject(files), 'generate', 'api.yaml', '--out', 'out')
  expect(rest).toEqual({ exitCode: 1, stdout: '' })
  expect(stderr).toMatch(message)
  expect(stderr).toMatch(/^callsheet: .*\n$/)
})
