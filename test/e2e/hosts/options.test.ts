import { existsSync } from 'node:fs'
import { describeScripts, runScripts } from 'callsheet'
import { withCallsheet } from 'callsheet/jest'
import { callsheet } from 'callsheet/vitest'
import * as vitest from 'vitest'
import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { BINARIES, HOSTS, lines, prelude, serveApi, summary } from '../../support/hosts.ts'

describe.each(HOSTS)('%s', (host) => {
  it('reads the .env files in order, under the real environment and the CALLSHEET_* overrides', async () => {
    const api = await serveApi()
    const project = createProject({
      ...configs({
        server: { command: 'exit 1', url: `${api.url}/never-asked` },
        vars: { kept: 'option', replaced: 'option', filed: 'option' },
        headers: { 'X-From': 'options' },
      }),
      '.env': 'A=env\nB=env\nC=env\nD=env\nE=env\nCALLSHEET_VAR_filed=file',
      '.env.local': 'B=local\nC=local\nD=local',
      '.env.test': 'C=test\nD=test',
      '.env.test.local': 'D="last" # a comment\nE=last',
      'a.test.json': lines({ GET: '/{env:A}/{env:B}/{env:C}/{env:D}/{env:E}/{kept}/{replaced}/{filed}' }),
      'own.test.js': `${prelude(host).split('\n')[0]}
        host.it('has no .env', () => host.expect(process.env.A).toBeUndefined())`,
    })

    const report = await project.run(host, [], {
      E: 'real',
      CALLSHEET_BASE_URL: api.url,
      CALLSHEET_VAR_replaced: 'real',
      CALLSHEET_DEBUG: '1',
      CALLSHEET_RECORD: 'recorded',
    })

    expect(summary(report), report.output).toEqual({ 'a.test.json': 'passed', 'own.test.js': 'passed' })
    expect(api.paths()).toEqual(['env/local/test/last/real/option/real/file'])
    expect(api.requests[0].headers['x-from']).toBe('options')
    expect(report.output).toContain(`GET ${api.url}/env/local`)
    expect(existsSync(project.path('recorded/a.test.har'))).toBe(true)
  })
})

it('does not load the app when CALLSHEET_BASE_URL points elsewhere', async () => {
  const api = await serveApi()
  const files = { '.env': `CALLSHEET_BASE_URL=${api.url}`, 'app.mjs': 'throw new Error()' }
  expect(await runScript(lines({ GET: '/a' }), { app: 'app.mjs' }, files)).toMatchObject([
    { status: 'passed' },
  ])
  expect(api.paths()).toEqual(['a'])
})

it('reads only the envFile that is named, which must exist', async () => {
  const script = lines({ env: { word: '{env:WORD}' }, assert: `word == 'staging'` })
  const files = { '.env.local': 'WORD=local', 'staging.env': 'WORD=staging' }
  expect(await runScript(script, { envFile: 'staging.env' }, files)).toMatchObject([{ status: 'passed' }])
  await expect(runScript(script, { envFile: 'absent.env' })).rejects.toThrow(
    /envFile option names .*absent\.env/,
  )
})

describe.each([
  ['callsheet', (options) => callsheet(options)],
  ['withCallsheet', (options) => withCallsheet({}, options)],
  ['describeScripts', (options) => describeScripts(vitest, 'api', options)],
  ['runScripts', (options) => runScripts('api', options)],
])('%s', (_, use) => {
  it.each([
    [{ baseURL: 'http://127.0.0.1' }, /Unknown option "baseURL".*"baseUrl"/s],
    [{ baseUrl: 'localhost:3000' }, /Invalid option baseUrl.*http:\/\//],
    [{ app: 'app.js', server: { command: 'x', url: 'http://127.0.0.1' } }, /app or server, not both/],
    [{ timeout: '5s' }, /Invalid option timeout.*milliseconds/],
    [{ server: { command: 'x' } }, /Invalid option server.*url/],
    [{ tls: { insecur: true } }, /Invalid option tls.*"insecure"/s],
  ])('rejects %j', async (options, message) => {
    await expect(async () => use(options)).rejects.toThrow(message)
  })
})

it('explains why a config cannot hold the app itself', () => {
  expect(() => callsheet({ app: () => {} })).toThrow(/another process/)
})

it('names a dir that does not exist', async () => {
  const { exitCode, output } = await createProject({
    ...configs({ dir: 'apii' }),
    'api/a.test.json': { GET: '/' },
  }).node([BINARIES.vitest, 'run'])
  expect(output).toMatch(/The dir option names \S+apii, which does not exist/)
  expect(exitCode).toBe(1)
})

it('names the option behind a failure that the script did not cause', async () => {
  const baseUrl = 'http://127.0.0.1:1'
  const [header] = await runScript({ GET: '/' }, { baseUrl, headers: { 'X-Tenant': '{tenant}' } })
  expect(header.message).toContain('It is in X-Tenant, of the headers option.')
  const [contract] = await runScript({ GET: '/' }, { baseUrl, openapi: 'api.yml' })
  expect(contract.message).toMatch(/The openapi option names \S+api.yml, which is not a file/)
})
