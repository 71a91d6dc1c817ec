import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { configs, createProject, REPO } from '../support/project.ts'
import { statuses } from '../support/run.ts'
import { serve } from '../support/server.ts'

const DOCUMENT = `${REPO}fixtures/raml/shop-0.8/api.raml`

it('checks responses against RAML from inside the sandbox of Jest', async () => {
  const server = await serve(({ url }) => ({ sku: 'A7', priceCents: url.endsWith('A7') ? 1 : 'free' }))
  const project = createProject({
    ...configs({ baseUrl: server.url, openapi: DOCUMENT }),
    'a.test.json': ['A7', 'B2'].map((sku) => ({ GET: `/products/${sku}`, assert: { status: 200 } })),
  })
  const { tests, output } = await project.run('jest')
  expect(statuses(tests), output).toEqual(['passed', 'failed'])
  expect(output).toMatch(/priceCents must be integer.*product\.json:7:6/)
})

it('needs the parser only for RAML, and says how to install it', () => {
  const copy = mkdtempSync(join(tmpdir(), 'callsheet-'))
  onTestFinished(() => rmSync(copy, { recursive: true }))
  cpSync(`${REPO}dist`, `${copy}/dist`, { recursive: true })
  cpSync(`${REPO}package.json`, `${copy}/package.json`)
  for (const name of Object.keys(JSON.parse(readFileSync(`${REPO}package.json`, 'utf8')).dependencies)) {
    mkdirSync(dirname(`${copy}/node_modules/${name}`), { recursive: true })
    symlinkSync(`${REPO}node_modules/${name}`, `${copy}/node_modules/${name}`, 'junction')
  }
  const generate = (document) =>
    spawnSync(process.execPath, ['dist/cli.mjs', 'generate', document, '--out', 'out'], {
      cwd: copy,
      encoding: 'utf8',
      env: { ...process.env, NODE_PATH: '' },
    })
  expect(generate(`${REPO}fixtures/demo/openapi.yaml`).status).toBe(0)
  const { status, stderr } = generate(DOCUMENT)
  expect(stderr).toContain('Install it with "npm install -D amf-client-js".')
  expect(status).not.toBe(0)
})
