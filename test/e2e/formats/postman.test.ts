// What Callsheet adds to a collection. test/e2e/newman compares its verdicts and its requests with Newman's.
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { runScripts } from 'callsheet'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { serveApi } from '../../support/hosts.ts'
import { configs, createProject, REPO } from '../../support/project.ts'
import { statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { collection, FILE, pointedAt, request, runCollection } from './postman-support.ts'

const OK = `pm.test('is OK', () => pm.response.to.have.status(200))`

async function runOne(item: object, options: object = {}, more: object = {}) {
  const api = await serveApi()
  const source = collection([item], more)
  const [result] = await runCollection(source, { baseUrl: api.url, ...options })
  return { ...result, api, source, at: () => pointedAt(result.message, source) }
}

function captureOutput() {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return () => log.mock.calls.join('\n')
}

describe.each(['vitest', 'jest'] as const)('under %s', (host) => {
  const include = '*.postman_collection.json'
  const withLines = host === 'vitest' ? '--includeTaskLocation' : '--testLocationInResults'

  test('each request is a test on its line, against the app, and no variable passes between files', async () => {
    const leaky = request('leaky', {
      test: [
        `pm.test('starts clean', () => pm.expect([typeof helper, ({}).shared, _.mine, pm.globals.get('g')])`,
        `  .to.eql(['undefined', undefined, undefined, undefined]))`,
        `helper = () => 1; Object.prototype.shared = 2; _.mine = 3; pm.globals.set('g', 4)`,
      ],
    })
    const source = collection([
      { name: 'orders', item: [request('list', { test: OK }), request('broken', { test: OK })] },
      { name: 'empty', item: [] },
      request('after', { test: OK }),
    ])
    const project = createProject({
      ...configs({ include, app: 'app.cjs', isolate: false }),
      'app.cjs': `module.exports = (request, response) => {
        response.statusCode = request.url === '/broken' ? 503 : 200
        response.end('{"path": "' + request.url + '"}')
      }`,
      [FILE]: source,
      'a.postman_collection.json': collection([leaky]),
      'b.postman_collection.json': collection([leaky]),
    })
    const run = await project.run(host, [
      withLines,
      host === 'vitest' ? '--maxWorkers=1' : '--detectOpenHandles',
    ])

    const lineOf = (name: string) =>
      source.slice(0, source.indexOf(`"name": "${name}"`)).split('\n').length - 1
    expect(
      run.tests.map(({ name, status, line }) => [name, status, line]),
      run.output,
    ).toEqual([
      ['a.postman_collection > leaky', 'passed', 6],
      ['b.postman_collection > leaky', 'passed', 6],
      ['shop.postman_collection > orders > list', 'passed', lineOf('list')],
      ['shop.postman_collection > orders > broken', 'failed', lineOf('broken')],
      ['shop.postman_collection > after', 'passed', lineOf('after')],
    ])
    expect(run.output).toContain(
      'The test "is OK" failed: expected response to have status code 200 but got 503',
    )
    expect(run.output).toMatch(
      /GET http:\S+\/broken → 503 Service Unavailable\s+│ \{"path": ?"\/broken"\}\s+curl /,
    )
    expect(run.output).toContain(`${FILE}:${lineOf('broken') + 6}:`)
    expect(run.output).not.toMatch(/open handle|did not exit|failed to exit/)
    expect(run.exitCode).toBe(1)
  })

  test('a selected request runs those before it, and the rest of its loop', async () => {
    const api = await serveApi()
    const again = `if (!pm.variables.get('looped')) pm.execution.setNextRequest('chosen'); pm.variables.set('looped', 1)`
    const source = collection([
      request('login', { test: `pm.environment.set('id', 7)` }),
      request('chosen', { url: '{{baseUrl}}/chosen/{{id}}', test: OK }),
      request('poll', { test: again }),
      request('later'),
    ])
    const project = createProject({ ...configs({ include, baseUrl: api.url }), [FILE]: source })
    const run = await project.run(host, ['-t', 'chosen'])
    expect(statuses(run.tests), run.output).toEqual(['skipped', 'passed', 'skipped', 'skipped'])
    expect(api.paths()).toEqual(['login', 'chosen/7', 'poll', 'chosen/7', 'poll'])
  })
})

test('a selected request that fails, or is passed over, shows the failure of an earlier one', async () => {
  const api = await serveApi()
  const source = collection([
    request('start'),
    request('broken login', { test: `postman.setNextRequest(['broken', 'order'].join(' '))` }),
    request('passed-over order'),
    request('broken order'),
  ])
  const project = createProject({ ...configs({ include: FILE, baseUrl: api.url }), [FILE]: source })
  const { tests } = await project.run('vitest', ['-t', 'order'])
  expect(tests.map(({ messages }) => messages)).toEqual([
    [],
    [],
    [expect.stringContaining('The earlier step "broken login" failed, so this test could not run.')],
    [
      expect.stringContaining('/broken%20order → 500'),
      expect.stringMatching(
        /The earlier step "broken login" failed too\. The request has no test[^]*login → 500/,
      ),
    ],
  ])
})

test('the files of one process share a sandbox, and keep their own globals when they take turns', async () => {
  const api = await serveApi()
  const file = (name: string) =>
    collection([
      request('set', { test: `owner = '${name}'; Array.prototype.owner = owner; tv4.addSchema(owner, {})` }),
      request('get', {
        test: `pm.test('own', () => pm.expect([owner, [].owner, ...tv4.getSchemaUris()].join('')).to.eql('${name.repeat(3)}'))`,
      }),
    ])
  const project = createProject({
    'a.json': file('a'),
    'b.json': file('b'),
    'run.mjs': `import { runScripts } from 'callsheet'
      let threads = 0
      process.on('worker', () => threads++)
      const runs = await Promise.all(['a.json', 'b.json'].map((file) => runScripts(file, { baseUrl: '${api.url}' })))
      console.log(runs.flatMap(({ tests }) => tests.map(({ status }) => status)).join(), threads)`,
  })
  expect(await project.node(['run.mjs'])).toEqual({ exitCode: 0, output: 'passed,passed,passed,passed 1\n' })
  expect(api.paths()).toEqual(['set', 'set', 'get', 'get'])
})

describe('a failure', () => {
  test('names each failed test, with a diff, the request line and a curl command', async () => {
    const { message, api } = await runOne(
      request('order', {
        test: [
          `pm.test('has its lines', () => pm.expect(pm.response.json()).to.eql({ url: '/other' }))`,
          OK,
          `tests['is created'] = responseCode.code === 201`,
        ],
      }),
    )
    expect(message.match(/^The test ".*?" failed/gm)).toEqual([
      'The test "has its lines" failed',
      'The test "is created" failed',
    ])
    expect(message).toMatch(/- +"url": "\/other",\s+\+ +"url": "\/order",/)
    expect(message).toContain(`GET ${api.url}/order → 200 OK`)
    expect(message).toMatch(/^curl .*\/order/m)
  })

  test.each([
    [
      ['pm.test("two lines", () => {', '\tpm.expect("é").to.equal("e")', '})'],
      'failed: expected',
      'equal(\\"e',
    ],
    ['var a = "\\u00e9"\r\npm.test("one string", () => pm.response.to.be.notFound)', 'NOT FOUND', 'notFound'],
    [`pm.test('typo', () => pm.response.json().a.b)`, '"typo" failed: TypeError: Cannot read', '.b)'],
    [['', `tests["legacy"] = false`], '"legacy" failed', '\\"legacy'],
    [[OK, 'missing()'], 'The test script threw ReferenceError: missing is not defined', 'missing()'],
    [[OK, 'const = 1'], 'The test script threw SyntaxError', '= 1'],
    [`setTimeout(() => { throw new Error('late') }, 1)`, 'threw Error: late', 'new Error'],
    [`Promise.reject(new Error('unhandled'))`, 'threw Error: unhandled', 'new Error'],
    [`throw 'text'`, 'The test script threw text', 'throw'],
    [`pm.test('async', async () => { await null; pm.expect(1).to.equal(2) })`, '"async" failed', 'equal(2'],
    [`pm.test('forgot', (done) => {})`, '"forgot" never finished', `'forgot'`],
    [`pm.test('pending', () => new Promise(() => {}))`, '"pending" never finished', `'pending'`],
    [`pm.test('returns', () => pm.response.code === 404)`, 'The test returned false', 'test('],
    [`pm.test('given', pm.response.code === 404)`, 'given false instead of a function', 'test('],
    [`pm.test('given', pm.response.json().missing)`, 'given undefined instead of a function', 'test('],
    [`pm.test(() => pm.expect(1).to.equal(2))`, '"unnamed" failed: expected 1', 'equal(2'],
    [`var tests = {}; tests['replaced'] = false`, '"replaced" failed', `'replaced'`],
    [`const a = {}; a.a = a; pm.test('cycle', () => pm.expect(a).to.eql({}))`, '"cycle" failed', 'eql('],
    [
      `const own = pm.test; pm.test = (_, check) => own('new', check); pm.test('', () => x)`,
      '"new" failed',
      'x)',
    ],
    [
      `pm.sendRequest(pm.request.url.toString(), (error, { code }) => error || pm.expect(code).to.equal(201))`,
      'threw AssertionError: expected 200 to equal 201',
      'equal(201',
    ],
    [`await pm.vault.get('key')`, 'pm.vault is not supported', 'vault'],
    [`await pm.execution.runRequest('id')`, 'pm.execution.runRequest is not supported', 'runRequest'],
    [`pm.require('npm:dayjs')`, 'pm.require is not supported', 'require'],
    [
      `pm.sendRequest({ url: 'localhost', method: 'PUT', body: { mode: 'file', file: { src: '${FILE}' } } }, () => {})`,
      'pm.sendRequest failed: A script cannot upload a file.',
      'sendRequest',
    ],
  ])('of %j points at its place in the script', async (script, message, place) => {
    const result = await runOne(request('a', { test: script }))
    expect(result.status).toBe('failed')
    expect(result.message.split('\n')[0]).toContain(message)
    expect(result.at().slice(0, place.length)).toBe(place)
  })

  test('in a helper from another script points at the helper, and at its caller', async () => {
    const event = [
      { listen: 'prerequest', script: { exec: ['check = (value) => pm.expect(value).to.be.true'] } },
    ]
    const result = await runOne(request('a', { test: `pm.test('helper', () => check(1))` }), {}, { event })
    expect(result.at()).toBe('.true"')
    expect(result.message.match(/ ❯ /g)).toHaveLength(3)
  })

  test.each([
    [`pm.test('inside', () => pm.expect(1).to.equal(2))`, 'The test "inside" failed'],
    [`tests.inside = false`, 'The test "inside" failed'],
    [`setTimeout(() => pm.expect.fail(), 1)`, 'This timer function belongs to a script that has ended.'],
    [`pm.sendRequest('localhost', () => pm.expect.fail())`, 'This pm belongs to a script that has ended.'],
  ])("of %s is not lost in a helper that has an earlier script's pm", async (code, message) => {
    const result = await runOne(request('a', { before: `helper = () => { ${code} }`, test: 'helper()' }))
    expect(result.message).toContain(message)
  })

  test('has no diff unless two values were compared', async () => {
    const { message } = await runOne(
      request('a', { test: `pm.test('t', () => pm.expect('abc').to.include('z'))` }),
    )
    expect(message).toContain(`expected 'abc' to include 'z'`)
    expect(message).not.toContain('Expected')
  })

  test('after skipRequest is not blamed on the next request', async () => {
    const api = await serveApi()
    const before = `pm.execution.skipRequest(); pm.test('too late', () => pm.expect.fail()); missing()`
    const source = collection([
      request('a', { before }),
      request('b', { before: OK.replace('response.to.have.status(200)', 'info'), test: OK }),
    ])
    expect(statuses(await runCollection(source, { baseUrl: api.url }))).toEqual(['skipped', 'passed'])
  })

  test('is not made of a 5xx that a script retries, unless it gives up with no test', async () => {
    const replies = [503, 200, 503, 503]
    const api = await serve((_, response) => void response.writeHead(replies.shift()).end())
    const test = `if (pm.variables.has(request.name)) return; pm.variables.set(request.name, 1); postman.setNextRequest(request.name)`
    const source = collection([request('recovers', { test }), request('gives up', { test })])
    expect(statuses(await runCollection(source, { baseUrl: api.url }))).toEqual(['passed', 'failed'])
  })

  test('of a pre-request script is reported even if the call fails too, or is skipped', async () => {
    const dropping = await serve((_, response) => void response.destroy())
    const results = await runCollection(
      collection([
        request('dropped', { before: 'first()', test: OK }),
        request('skipped', { before: `pm.test('ready', () => pm.expect(0).ok); pm.execution.skipRequest()` }),
      ]),
      { baseUrl: dropping.url },
    )
    expect(results[0].message).toMatch(/closed the connection[^]*first is not defined/)
    expect(results[0].message).not.toContain('"is OK" failed')
    expect(results[1].message).toContain('The test "ready" failed')
  })

  test('says which variable had no value', async () => {
    const variable = [{ key: 'orderId', value: '7' }]
    const { message } = await runOne(request('broken/{{orderID}}'), {}, { variable })
    expect(message).toContain('The request has no test, and got 500 Internal Server Error.')
    expect(message).toContain(
      '{{orderID}} was sent as it is written, since no variable has that name. Did you mean',
    )
  })

  test('in a loop belongs to the request that failed, whichever test was running', async () => {
    const api = await serveApi()
    const results = await runCollection(
      collection([
        request('start', { test: `postman.setNextRequest('last')` }),
        request('middle', { test: `pm.test('no', () => pm.expect.fail()); postman.setNextRequest(null)` }),
        request('never'),
        request('last', { test: `postman.setNextRequest(['mid', 'dle'].join(''))` }),
      ]),
      { baseUrl: api.url },
    )
    expect(statuses(results)).toEqual(['passed', 'failed', 'skipped', 'passed'])
    expect(results[2].message).toBe('"middle" called setNextRequest(null)')
  })

  test('after a jump that could not be foreseen belongs to the test that jumped', async () => {
    const api = await serveApi()
    const variable = [{ key: 'back', value: `pm.variables.set('again', 1); postman.setNextRequest('first')` }]
    const results = await runCollection(
      collection(
        [
          request('first', {
            test: `pm.test('once', () => pm.expect(pm.variables.has('again')).to.be.false)`,
          }),
          request('second', { test: `if (!pm.variables.has('again')) eval(pm.variables.get('back'))` }),
        ],
        { variable },
      ),
      { baseUrl: api.url },
    )
    expect(statuses(results)).toEqual(['passed', 'failed'])
    expect(results[1].message).toContain('In "first, run 2": The test "once" failed')
  })
})

describe('limits', () => {
  test('a loop that never ends fails', async () => {
    const item = request('again', { test: 'pm.execution.setNextRequest(pm.info.requestName)' })
    const result = await runOne(item, { formats: { postman: { loopLimit: 3 } } })
    expect(result.message).toContain('setNextRequest has run "again" 3 times, which is the limit.')
    expect(result.at()).toMatch(/^setNextRequest/)
    expect(result.api.requests).toHaveLength(3)
  })

  test('a timer that never ends fails, and the globals stay', async () => {
    const api = await serveApi()
    const source = collection([
      request('ticks', { test: 'kept = 1; setInterval(() => {}, 50)' }),
      request('next', { test: `pm.test('kept', () => pm.expect(kept).to.equal(1))` }),
    ])
    expect(statuses(await runCollection(source, { baseUrl: api.url, timeout: 1000 }))).toEqual([
      'failed',
      'passed',
    ])
  })

  test('a script that never ends fails, and the next request still runs', async () => {
    const api = await serveApi()
    const source = collection([request('spins', { test: 'while (true);' }), request('next', { test: OK })])
    const results = await runCollection(source, { baseUrl: api.url, timeout: 1000 })
    expect(statuses(results)).toEqual(['failed', 'passed'])
    expect(results[0].message).toContain('The test script did not finish within 2000 ms')
  })
})

test.each([
  [{ auth: { type: 'ntlm' } }, 'The authentication type "ntlm" is not supported.', '"auth"'],
  [{ auth: { type: 'oauth2', oauth2: { accessToken: 'abcdef', tokenType: 'MAC' } } }, 'MAC tokens', '"auth"'],
  [{ auth: { type: 'awsv4', awsv4: { addAuthDataToQuery: true } } }, 'signature in the URL', '"auth"'],
  [
    { method: 'PUT', body: { mode: 'file', file: { src: 'gone.png' } } },
    'Cannot find the file "gone.png"',
    '"body"',
  ],
  [{ proxy: { host: 'localhost' } }, 'Use the proxy option.', '"proxy"'],
  [{ certificate: { name: 'mine' } }, 'Use the tls option.', '"certificate"'],
  [{ url: '{{host}}/a' }, '{{host}} has no value, so the URL has no host.', '"url"'],
  [{ url: '' }, 'has no host', '"url"'],
  [{ header: [{ key: 'X-Id', value: '{{vault:id}}' }] }, 'needs Postman Vault', '"url"'],
  [{ header: [{ key: 'X-Id', value: 'a\r\nX-Admin: 1' }] }, 'contains a line break', '"url"'],
  [{ settings: { tlsDisabledProtocols: ['TLSv1_2'] } }, 'tlsDisabledProtocols is not supported', '"url"'],
  [{ settings: { disabledSystemHeaders: { host: true } } }, 'The host header cannot be left out', '"url"'],
])('a request with %j is a located error, and is not sent', async (more, message, place) => {
  const result = await runOne(request('a', more))
  expect(result.message).toContain(message)
  expect(result.at().slice(0, place.length)).toBe(place)
  expect(result.api.requests).toEqual([])
})

test.each([
  [JSON.stringify({ name: 'Old', order: [], requests: [] }), 'export it as "Collection v2.1"'],
  [collection([]), 'This postman file has no tests.'],
  [collection([{ name: 'neither' }]), 'An item needs either a "request", or an "item" array'],
  [collection(['text']), '"item" must be an array of objects'],
  [collection([request('a', { test: [1] })]), 'A script must be a string'],
  [collection([request('a')], { event: [{ listen: 'tests', script: { exec: OK } }] }), '"listen" must be'],
  [collection([request('a')], { event: [{ listen: 'test', script: { src: 'a.js' } }] }), 'loaded from "src"'],
])('a malformed collection does not load (%#)', async (source, message) => {
  const [result, ...others] = await runCollection(source)
  expect([result.name, others]).toEqual(['the file loads', []])
  expect(result.message).toContain(message)
  expect(result.message).toMatch(/ ❯ shop\.postman_collection\.json:\d+:\d+/)
})

test.each([
  ['environment', {}, 'Cannot find the file "given.json"'],
  ['globals', { 'given.json': { a: 1 } }, 'Expected variables as Postman exports them'],
  ['data', { 'given.json': [] }, 'at least one row'],
  ['data', { 'given.json': [1] }, 'A row must be an object'],
])('a bad %s file is an error (%#)', async (name, files, message) => {
  const options = { formats: { postman: { [name]: 'given.json' } } }
  const [result] = await runCollection(collection([request('a')]), options, files)
  expect(result.message).toContain(message)
})

test('vars, a setup file and baseUrl override the variables of the collection and the environment', async () => {
  const api = await serveApi()
  const values = ['baseUrl', 'a', 'b', 'c'].map((key) => ({ key, value: 'own' }))
  const results = await runCollection(
    collection([request('a', { url: '{{api}}/{{a}}/{{b}}/{{c}}' })], { variable: values }),
    {
      baseUrl: `${api.url}/`,
      vars: { api: '{{baseUrl}}/v1', a: 1 },
      formats: { postman: { environment: 'e.json' } },
    },
    { 'e.json': { values }, 'setup.test.json': { env: { b: 'setup' } } },
  )
  expect(statuses(results)).toEqual(['passed'])
  expect(api.paths()).toEqual(['v1/1/setup/own'])
})

test('responses are checked against the OpenAPI document', async () => {
  const schema = { type: 'object', required: ['id'] }
  const responses = { 200: { description: '', content: { 'application/json': { schema } } } }
  const api = await serveApi()
  const [result] = await runCollection(
    collection([request('orders', { test: OK })]),
    { baseUrl: api.url, openapi: 'api.json' },
    { 'api.json': { openapi: '3.0.3', paths: { '/orders': { get: { responses } } } } },
  )
  expect(result.message).toMatch(/GET \/orders[^]*"?id"?/)
  expect(result.status).toBe('failed')
})

test('secrets are masked in failures, code frames, logs and debug output', async () => {
  const output = captureOutput()
  const api = await serveApi()
  const header = ['pin', 'renewed', 'row'].map((name) => ({ key: `X-${name}`, value: `{{${name}}}` }))
  const source = collection(
    [
      request('a', {
        header,
        before: [
          `pm.environment.set('renewed', 'set-by-' + 'a-script')`,
          `console.log(pm.variables.get('pin'))`,
        ],
        test: `pm.test('pin', () => pm.expect(pm.variables.get('pin')).to.equal(pm.variables.get('renewed')))`,
      }),
      request('b', { auth: { hawk: { authKey: 'in-the-frame' }, type: 'hawk' } }),
    ],
    { auth: { type: 'apikey', apikey: { key: 'id', value: 'in-the-query', in: 'query' } } },
  )
  const values = [
    { key: 'pin', value: 'of-the-secret-type', type: 'secret' },
    { key: 'renewed', value: '', type: 'secret' },
    { key: 'row', value: '', type: 'secret' },
  ]
  const results = await runCollection(
    source,
    { baseUrl: api.url, debug: true, formats: { postman: { environment: 'e.json', data: 'rows.csv' } } },
    { 'e.json': { values }, 'rows.csv': 'row\nfrom-a-row' },
  )
  const shown = [output(), ...results.map(({ message }) => message)].join('\n')
  expect(statuses(results)).toEqual(['failed', 'failed'])
  expect(api.requests[0].headers).toMatchObject({
    'x-pin': 'of-the-secret-type',
    'x-renewed': 'set-by-a-script',
  })
  expect(shown).toContain('X-pin: ***')
  expect(shown).toContain('"authKey": "***"')
  expect(shown).not.toMatch(/of-the-secret-type|set-by-a-script|in-the-frame|in-the-query|from-a-row/)
})

describe('warnings', () => {
  test('an unknown name in setNextRequest ends the iteration, and fails under strict', async () => {
    const output = captureOutput()
    const api = await serveApi()
    const source = collection([
      request('a', { test: `postman.setNextRequest('chekout')` }),
      request('checkout'),
    ])
    expect(statuses(await runCollection(source, { baseUrl: api.url }))).toEqual(['passed', 'skipped'])
    expect(output()).toMatch(/unknown-next-request[^]*No request is named "chekout".*Did you mean "checkout"/)
    expect(statuses(await runCollection(source, { baseUrl: api.url, strict: true }))).toEqual([
      'failed',
      'skipped',
    ])
  })

  test('a collection that never calls the app fails under strict', async () => {
    const api = await serveApi()
    const project = createProject({
      [FILE]: collection([request('a', { url: '{{host}}/a' })], {
        variable: [{ key: 'host', value: api.url }],
      }),
    })
    const options = { app: (_, response) => response.end(), strict: true }
    await expect(runScripts(project.path(FILE), options)).rejects.toThrow('[app-not-called]')
    await runScripts(project.path(FILE), { ...options, vars: { host: '{{baseUrl}}' } })
    expect(api.requests).toHaveLength(1)
  })
})

test('without postman-sandbox, the message has the command that installs it', async () => {
  const project = createProject({
    [FILE]: collection([request('a')]),
    'run.mjs': `import { runScripts } from './copy/dist/index.mjs'
      await runScripts('${FILE}').catch(({ message }) => console.log(message))`,
  })
  cpSync(join(REPO, 'dist'), project.path('copy/dist'), { recursive: true })
  mkdirSync(project.path('copy/node_modules'))
  for (const name of readdirSync(join(REPO, 'node_modules')).filter((each) => !each.startsWith('postman')))
    symlinkSync(join(REPO, 'node_modules', name), project.path(`copy/node_modules/${name}`), 'junction')
  expect((await project.node(['run.mjs'])).output).toContain(
    'Running a Postman collection needs the package postman-sandbox. Install it with "npm install -D postman-sandbox@~6.7.4".',
  )
})
