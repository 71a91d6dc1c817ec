import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { configs, createProject, REPO } from '../../support/project.ts'
import { callsheet, entry, filesIn, headers, recording } from './callsheet.ts'

const FORMAT_1 = fileURLToPath(new URL('format-1.har', import.meta.url))

async function pagesOf(har: unknown) {
  const project = createProject({ 'pets.har': har })
  expect(await callsheet(project, 'report', 'pets.har')).toMatchObject({ exitCode: 0, stderr: '' })
  return filesIn(project, 'api-docs')
}

test("a run of the demo's scripts becomes one page per script, without secrets, noise or failed tests", async () => {
  const project = createProject(
    {
      ...configs({ app: 'api/app.ts', plugins: ['money.plugin.ts'], record: 'recordings' }),
      'wrong.test.json': { name: 'a wrong guess', GET: '/products/A7', assert: { status: 404 } },
    },
    ['express'],
  )
  for (const name of [
    'api',
    'money.plugin.ts',
    'scripts/orders.test.json',
    'scripts/paging.test.json',
    'scripts/sign-in.json',
    'scripts/data',
  ])
    cpSync(join(REPO, 'fixtures/demo', name), project.path(name), { recursive: true })
  const { tests } = await project.run('vitest')
  const passed = tests.filter(({ status }) => status === 'passed')

  expect(await callsheet(project, 'report', 'recordings', '--out', 'docs/api')).toEqual({
    exitCode: 0,
    stdout: `Wrote 3 pages to docs/api from ${passed.length} exchanges.\nLeft out 1 exchange from tests that did not pass.\n`,
    stderr: '',
  })
  const pages = filesIn(project, 'docs/api')
  expect(Object.keys(pages)).toEqual(['index.md', 'scripts-orders.md', 'scripts-paging.md'])
  expect(pages['index.md']).toContain('## [scripts/orders](./scripts-orders.html)')
  expect(pages['scripts-orders.md']).toContain('## POST /orders: create an order')
  expect(pages['scripts-orders.md']).toContain('Bearer ***')
  expect(pages['scripts-paging.md']).toContain('"href": "/products?page=2&size=3"')
  expect(Object.values(pages).join()).not.toMatch(/127\.0\.0\.1|correct horse|wrong guess|^(date|etag):/im)
})

test('a recording in format 1 still opens', async () => {
  const pages = await pagesOf(readFileSync(FORMAT_1))
  await expect(pages['pets.md']).toMatchFileSnapshot('format-1.md.snap')
})

test('the pages depend on neither the port, the multipart boundary nor the order of the arguments', async () => {
  const run = (port: number) => {
    const boundary = `----------------${port}`
    const request = {
      url: `http://localhost:${port}/pets?back=http%3A%2F%2Flocalhost%3A${port}`,
      postData: { mimeType: `multipart/form-data; boundary=${boundary}`, text: `--${boundary}--` },
    }
    const response = { content: { text: `{"self":"http:\\/\\/localhost:${port}\\/pets"}` } }
    return recording([entry('POST /pets', { request, response })])
  }
  const other = recording([entry('GET /vets')], 'Pets.test.json')
  const project = createProject({
    'one/a.har': run(4001),
    'one/b.har': other,
    'two/a.har': run(4002),
    'two/b.har': other,
  })
  await callsheet(project, 'report', 'one', 'one/a.har', '--out', 'first')
  await callsheet(project, 'report', 'two/b.har', 'two/a.har', '--out', 'second')
  expect(Object.keys(filesIn(project, 'first'))).toEqual(['index.md', 'pets-2.md', 'pets.md'])
  expect(filesIn(project, 'second')).toEqual(filesIn(project, 'first'))
})

test('long bodies are cut, and those that are not there are named', async () => {
  const list = JSON.stringify(Array.from({ length: 5000 }, (_, index) => index))
  const contents = [
    { mimeType: 'application/json', size: list.length, text: list },
    { text: 'x'.repeat(100_000) },
    { size: 20_000_000, text: '' },
  ]
  const { 'pets.md': page } = await pagesOf(
    recording(contents.map((content) => entry('GET /pets', { response: { content } }))),
  )
  expect(page).toContain('  78,…\n```\n\n_Cut short: the body is 23,891 bytes in all._')
  expect(page).toContain('_The body is 20,000,000 bytes, which the recording does not hold._')
  expect(page.length).toBeLessThan(6000)
})

test('recorded text stays text', async () => {
  const live = '{{ a }} {% endraw %} <script>b</script> <!--@include: c--> __VITE_ASSET__d__\n\n---\ne: "f"'
  const answering = (text: string) => ({ response: { content: { text } } })
  const entries = [
    entry('GET /{{g}}', { _test: live, ...answering(live) }),
    entry('GET /pets', { _test: '[a](b.md) *c* http://localhost {d=e}', ...answering('````\n# out') }),
  ]
  const pages = await pagesOf(recording(entries, '../_<i>: "x"\n---\n{{y}}.test.json'))
  expect(Object.keys(pages)).toEqual(['i-x-y.md', 'index.md'])
  expect(Object.values(pages).join()).not.toMatch(/\{\{|\{%|<script|<!--|<i>|__VITE/)
  const page = pages['i-x-y.md']
  expect(parse(page.split(/^---$/m)[1])).toEqual({ generator: 'callsheet report', title: '../_ i : x --- y' })
  expect(page).toContain('<pre v-pre><code>&#123;{ a }} &#123;% endraw %} &#60;script&#62;')
  expect(page).toContain(String.raw`## GET /pets: \[a\](b.md) \*c\* http\:&#47;/localhost \{d=e\}`)
  expect(page).toContain('`````text\n````\n# out\n`````\n')
})

test("a browser's HAR is read, and masked", async () => {
  const body = Buffer.from('{"access_token":"issued-token"}').toString('base64')
  const entries = [
    {
      _initiator: { type: 'script' },
      request: {
        method: 'POST',
        url: 'https://ann:url-password@shop.example/login?api_key=query-key#top',
        headers: headers({
          ':authority': 'shop.example',
          'sec-fetch-mode': 'cors',
          cookie: 'id=live-cookie',
        }),
        postData: {
          mimeType: 'application/x-www-form-urlencoded',
          params: headers({ password: 'typed-password' }),
        },
      },
      response: {
        status: 200,
        statusText: '',
        headers: [],
        content: { size: 31, mimeType: 'application/json', encoding: 'base64', text: body },
      },
    },
    { request: { method: 'GET', url: 'data:image/png;base64,AAAA' }, response: { status: 200 } },
    { request: { method: 'GET', url: 'https://blocked.example/' }, response: { status: 0 } },
  ]
  const { 'pets.md': page } = await pagesOf({ log: { version: '1.2', pages: [], entries } })
  expect(page.match(/^## .*/gm)).toEqual(['## POST /login'])
  expect(page).toContain('POST https://shop.example/login?api_key=*** HTTP/1.1\ncookie: id=***\n')
  expect(page).toContain('password=***')
  expect(page).toContain('"access_token": "***"')
})

test('it replaces its own pages, and names those that it no longer writes', async () => {
  const project = createProject({
    'a.har': recording([entry('GET /pets')]),
    'b.har': recording([entry('GET /vets')], 'vets.test.json'),
    'api-docs/guide.md': 'Mine',
  })
  await callsheet(project, 'report', 'a.har')
  project.write({ 'api-docs/index.md': project.read('api-docs/index.md').replaceAll('\n', '\r\n') })
  const { exitCode, stdout } = await callsheet(project, 'report', 'b.har')
  expect(exitCode).toBe(0)
  expect(stdout).toMatch(/which you can delete:\n {2}api-docs\/pets\.md\n$/)
  expect(filesIn(project, 'api-docs')).toMatchObject({
    'guide.md': 'Mine',
    'index.md': expect.stringContaining('GET /vets'),
  })
})

test("it writes nothing when somebody else's file or link is in the way", async () => {
  const project = createProject({
    'a.har': recording([entry('GET /pets')]),
    'b.har': recording([entry('GET /vets')], 'vets.test.json'),
    'api-docs/pets.md': '---\ntitle: Mine\n---\n',
  })
  symlinkSync(project.path('elsewhere.md'), project.path('api-docs/vets.md'))
  const { exitCode, stderr } = await callsheet(project, 'report', '.')
  expect(exitCode).toBe(1)
  expect(stderr).toMatch(
    /^callsheet: Nothing was written\..*\n {2}api-docs\/pets\.md\n {2}api-docs\/vets\.md\n$/,
  )
  expect(project.read('api-docs/pets.md')).toContain('Mine')
  expect(['api-docs/index.md', 'elsewhere.md'].filter((name) => existsSync(project.path(name)))).toEqual([])
})

test.for([
  ['no such place', {}, /Cannot find in\. To create recordings/],
  ['a folder without recordings', { 'in/notes.txt': '' }, /There is no \.har file in in\./],
  ['broken JSON', { 'in/a.har': '{\n  "log": {' }, /in\/a\.har:2:11: Invalid JSON/],
  [
    'other JSON',
    { 'in/a.har': { name: 'a' } },
    /in\/a\.har:1:1: This is not a valid HAR file\. At \$: The key "log" is missing/,
  ],
  [
    'a wrong type',
    { 'in/a.har': recording([entry('GET /', { response: { status: 'OK' } })]) },
    /in\/a\.har:13:21: .* At \$\.log\.entries\[0\]\.response\.status: Expected a status code/,
  ],
  [
    'a later format',
    { 'in/a.har': { log: { _format: 3 } } },
    /in\/a\.har:3:16: This recording has format 3, .* Update Callsheet/,
  ],
  [
    'only failed tests',
    { 'in/a.har': recording([entry('GET /', { _verdict: 'failed' })]) },
    /no requests from passing tests/,
  ],
  [
    'a file for --out',
    { 'in/a.har': recording([entry('GET /')]), 'api-docs': '' },
    /api-docs, which is not a folder/,
  ],
] as const)('%s is an error of one line', async ([, files, message]) => {
  const project = createProject(files)
  const { stderr, ...rest } = await callsheet(project, 'report', 'in')
  expect(rest).toEqual({ exitCode: 1, stdout: '' })
  expect(stderr).toMatch(message)
  expect(stderr).toMatch(/^callsheet: .*\n$/)
})
