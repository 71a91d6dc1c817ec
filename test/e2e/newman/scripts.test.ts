import { check, echoed, equal, folder, get, post, raw, status, urlencoded } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

const trace = (mark: string) => `pm.globals.set('trace', (pm.globals.get('trace') || '') + '${mark}.');`
const traced = (name: string) => ({ pre: trace(`${name}-pre`), test: trace(`${name}-test`) })
const event = (listen: string, exec: unknown, more = {}) => ({ listen, script: { exec }, ...more })

compare({
  'scripts run from the collection down to the request, before and after it': {
    ...traced('c'),
    items: [
      folder('outer', traced('o'), folder('inner', traced('i'), get('deep', '/echo/{{trace}}', traced('r')))),
      get('top', '/echo/{{trace}}'),
    ],
    verdicts: [passed, passed],
    calls: [
      'GET /echo/c-pre.o-pre.i-pre.r-pre.',
      'GET /echo/c-pre.o-pre.i-pre.r-pre.c-test.o-test.i-test.r-test.c-pre.',
    ],
  },
  'an inherited test fails only the request that it is about': {
    test: check('pm.response.to.not.be.clientError'),
    items: [
      get('found', '/json'),
      get('missing', '/status/404'),
      folder('created', { test: status(201) }, get('yes', '/status/201'), get('no', '/status/200')),
      folder('empty', { test: status(500) }),
      get('after', '/json'),
    ],
    verdicts: [passed, failed, passed, failed, passed],
  },
  'events may repeat, be disabled, be empty or be one string': {
    items: [
      get('repeated', '/echo/{{trace}}', {
        event: [event('prerequest', [trace('a')]), event('prerequest', trace('b'))],
      }),
      get('disabled', '/json', { event: [event('test', [status(500)], { disabled: true })] }),
      get('empty', '/json', { event: [event('test', ['']), event('prerequest', []), { listen: 'test' }] }),
      get('one string', '/json', { event: [event('test', `// A comment\n${status(500)}`)] }),
    ],
    verdicts: [passed, passed, passed, failed],
  },
  'a failed test stops neither its script nor later requests': {
    items: [
      get('fails', '/json', { test: [status(201), status(200), `pm.environment.set('id', 7)`] }),
      get('next', '/echo/{{id}}', { test: echoed('path', '/echo/7') }),
    ],
    verdicts: [failed, passed],
  },
  'a test that fails before the request does not hold it back': {
    items: [
      get('fails', '/echo/1', { pre: equal('1', 2) }),
      get('passes', '/echo/2', { pre: equal('1', 1) }),
    ],
    verdicts: [failed, passed],
    calls: ['GET /echo/1', 'GET /echo/2'],
  },
  'of two tests with one name, either can fail': {
    items: [
      get('first', '/json', { test: `pm.test('t', () => pm.expect.fail()); pm.test('t', () => {})` }),
      get('second', '/json', { test: `pm.test('t', () => {}); pm.test('t', () => pm.expect.fail())` }),
      get('nested', '/json', {
        test: `pm.test('outer', () => { pm.test('inner', () => pm.expect.fail()) })`,
      }),
    ],
    verdicts: [failed, failed, failed],
  },
  'a test can be skipped, or have no function': {
    items: [
      get('skip', '/json', { test: `pm.test.skip('later', () => pm.expect.fail())` }),
      get('bare', '/json', { test: `pm.test('later')` }),
      get('returns false', '/json', { test: `pm.test('t', () => false)` }),
    ],
    verdicts: [passed, passed, passed],
    // A test that returns false meant to fail.
    callsheet: { verdicts: [passed, passed, failed] },
  },
  'a test with done ends when it is called': {
    items: [
      get('done', '/json', { test: `pm.test('t', (done) => setTimeout(done, 5))` }),
      get('error', '/json', { test: `pm.test('t', (done) => setTimeout(() => done(new Error('no')), 5))` }),
      get('throws at once', '/json', { test: `pm.test('t', (done) => { pm.expect(1).to.eql(2); done() })` }),
    ],
    verdicts: [passed, failed, failed],
  },
  'a test may be an async function': {
    items: [
      get('passes', '/json', { test: `pm.test('t', async () => { pm.expect(1).to.eql(1) })` }),
      get('fails', '/json', { test: `pm.test('t', async () => { pm.expect(1).to.eql(2) })` }),
    ],
    verdicts: [passed, failed],
  },
  'a test script that throws fails its request, and keeps what it had set': {
    items: [
      get('throws', '/json', { test: `pm.environment.set('a', 1); missing(); pm.environment.set('b', 2)` }),
      get('bare expect', '/json', { test: `pm.expect(1).to.eql(2)` }),
      get('not JSON', '/text', { test: `const body = pm.response.json()` }),
      get('a string', '/json', { test: `throw 'no'` }),
      get('syntax', '/json', { test: `pm.test('t', () => {` }),
      get('next', '/echo/{{a}}/{{b}}', { test: echoed('path', '/echo/1/%7B%7Bb%7D%7D') }),
    ],
    verdicts: [failed, failed, failed, failed, failed, passed],
  },
  'after a pre-request script throws, the other scripts run and the request is sent': {
    items: [
      folder(
        'broken',
        { pre: `pm.request.headers.add({ key: 'X-Before', value: '1' }); throw new Error('no')` },
        get('sent', '/echo/{{trace}}', traced('r')),
      ),
      get('next', '/echo/{{trace}}'),
    ],
    verdicts: [failed, passed],
    calls: ['GET /echo/r-pre.', 'GET /echo/r-pre.r-test.'],
  },
  'a script may return early, and log': {
    items: [
      get('a', '/json', { test: [`console.log('seen', { a: 1 });`, status(200), 'return;', status(500)] }),
    ],
    verdicts: [passed],
  },
  'assertions on the status and headers that hold': {
    items: [
      get('ok', '/json', {
        test: [
          `pm.response.to.have.status(200)`,
          `pm.response.to.have.status('OK')`,
          `pm.response.to.be.ok`,
          `pm.response.to.be.success`,
          `pm.response.to.have.header('content-type')`,
          `pm.response.to.have.header('Content-Type', 'application/json; charset=utf-8')`,
          `pm.response.to.not.have.header('ETag')`,
          `pm.expect(pm.response.code).to.be.oneOf([200, 201])`,
          `pm.expect(pm.response.responseTime).to.be.a('number').within(0, 30000)`,
        ].map(check),
      }),
      get('expected 404', '/status/404', { test: check('pm.response.to.be.notFound') }),
      get('expected 503', '/status/503', { test: check('pm.response.to.be.serverError') }),
      get('own reason', '/status/200?reason=Fine', { test: equal('pm.response.status', 'Fine') }),
      get('4xx with no test', '/status/400'),
    ],
    verdicts: [passed, passed, passed, passed, passed],
  },
  'assertions on the response that do not hold': {
    items: [
      `pm.response.to.have.status(201)`,
      `pm.response.to.be.error`,
      `pm.response.to.have.header('ETag')`,
      `pm.response.to.have.body('other')`,
      `pm.response.to.have.jsonBody('id', 8)`,
      `pm.expect(pm.response.json().id).to.equal('7')`,
      `pm.expect(pm.response.json().missing.id).to.exist`,
    ].map((code) => get(code, '/json', { test: check(code) })),
    verdicts: Array(7).fill(failed),
  },
  'assertions on the body that hold': {
    items: [
      get('json', '/json', {
        test: [
          `pm.response.to.be.json`,
          `pm.response.to.be.withBody`,
          `pm.response.to.have.jsonBody('lines[0].sku', 'A1')`,
          `pm.expect(pm.response.json()).to.deep.include({ id: 7, note: null }).and.have.property('tags')`,
          `pm.expect(pm.response.json().tags).to.be.an('array').with.members(['gift', 'new'])`,
        ].map(check),
      }),
      get('text', '/text', { test: check(`pm.response.to.have.body('héllo wörld')`) }),
      get('none', '/status/204', { test: equal('pm.response.text()', '') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a repeated response header has each of its values': {
    items: [
      get('a', '/json', {
        test: [
          equal(`pm.response.headers.get('x-tag')`, 'two'),
          equal(`pm.response.headers.filter(({ key }) => /^x-tag$/i.test(key)).map(({ value }) => value)`, [
            'one',
            'two',
          ]),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'response headers keep the case of their names': {
    items: [
      get('a', '/text', { test: equal(`responseHeaders['Content-Type']`, 'text/plain; charset=utf-8') }),
    ],
    verdicts: [passed],
  },
  'bodies are decompressed and decoded': {
    items: [
      ...['gzip', 'deflate', 'brotli', 'bom'].map((name) => get(name, `/${name}`, { test: echoed('id', 7) })),
      get('latin1', '/latin1', { test: equal('pm.response.text()', 'héllo') }),
      get('binary', '/binary', {
        test: [
          equal('Array.from(pm.response.stream)', [0, 255, 128, 10]),
          equal('pm.response.responseSize', 4),
        ],
      }),
    ],
    verdicts: Array(6).fill(passed),
  },
  jsonSchema: {
    items: ['integer', 'string'].map((type) =>
      get(type, '/json', {
        test: check(
          `pm.response.to.have.jsonSchema({ required: ['id'], properties: { id: { type: '${type}' } } })`,
        ),
      }),
    ),
    verdicts: [passed, failed],
  },
  'pm.info and pm.execution.location': {
    items: [
      folder(
        'orders',
        { test: equal('pm.execution.location.current', 'orders') },
        get('list', '/json', {
          id: 'id-1',
          pre: [equal('pm.info.eventName', 'prerequest'), equal('typeof pm.response', 'undefined')],
          test: [
            equal('[pm.info.eventName, pm.info.requestName, pm.info.requestId]', ['test', 'list', 'id-1']),
            equal('[pm.info.iteration, pm.info.iterationCount]', [0, 1]),
            equal('Array.from(pm.execution.location)', ['Shop', 'orders', 'list']),
          ],
        }),
      ),
    ],
    verdicts: [passed],
  },
  'pm.request is a template before the request, and what was sent after it': {
    variables: { id: '7' },
    items: [
      post('a', '/echo/{{id}}?q={{id}}', {
        headers: { 'X-Id': '{{id}}' },
        body: raw('{"id":{{id}}}', 'json'),
        pre: [
          equal('pm.request.url.toString()', '{{base}}/echo/{{id}}?q={{id}}'),
          equal('pm.request.body.raw', '{"id":{{id}}}'),
          equal(`pm.request.headers.has('Content-Type')`, false),
        ],
        test: [
          equal('pm.request.url.toString() === pm.variables.get("base") + "/echo/7?q=7"', true),
          equal(`[pm.request.url.query.get('q'), pm.request.headers.get('X-Id')]`, ['7', '7']),
          equal('pm.request.body.raw', '{"id":7}'),
          equal(`pm.request.headers.get('Content-Type')`, 'application/json'),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'a pre-request script changes the headers': {
    variables: { id: '7' },
    pre: `pm.request.headers.add({ key: 'X-Added', value: '{{id}}' })`,
    items: [
      get('a', '/echo', {
        headers: { 'X-Old': '1', 'X-Gone': '1' },
        pre: [
          `pm.request.headers.upsert({ key: 'X-Old', value: 2 });`,
          `pm.request.headers.remove('X-Gone');`,
          `pm.request.addHeader('X-Line: yes');`,
        ],
        test: [
          echoed(`headers['x-added']`, '7'),
          echoed(`headers['x-old']`, '2'),
          echoed(`headers['x-gone']`, undefined),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'a pre-request script changes the URL and the method': {
    items: [
      get('query', '/echo?a=1&b=2', {
        pre: `pm.request.url.query.add({ key: 'c', value: 'x y' }); pm.request.removeQueryParams('a')`,
      }),
      get('path', '/echo', { pre: `pm.request.url.path.push('more')` }),
      get('whole', '/echo', { pre: `pm.request.url = '{{base}}/echo/other?d=4'` }),
      get('method', '/echo', { pre: `pm.request.method = 'DELETE'` }),
    ],
    verdicts: [passed, passed, passed, passed],
    calls: ['GET /echo?b=2&c=x%20y', 'GET /echo/more', 'GET /echo/other?d=4', 'DELETE /echo'],
  },
  'a pre-request script changes the body': {
    items: [
      post('raw', '/echo', {
        body: raw('old', 'json'),
        pre: `pm.request.body.raw = '[1]'`,
        test: echoed('body', '[1]'),
      }),
      post('update', '/echo', {
        body: raw('old'),
        pre: `pm.request.body.update({ mode: 'urlencoded', urlencoded: [{ key: 'a', value: '1' }] })`,
        test: echoed('body', 'a=1'),
      }),
      post('field', '/echo', {
        body: urlencoded({ a: '1' }),
        pre: `pm.request.body.urlencoded.add({ key: 'b', value: '2' })`,
        test: echoed('body', 'a=1&b=2'),
      }),
    ],
    verdicts: [passed, passed, passed],
  },
  'legacy tests pass on any truthy value': {
    items: [
      get('true', '/json', { test: `tests['status'] = responseCode.code === 200; tests['id'] = 7` }),
      get('false', '/json', { test: `tests['first'] = true; tests['status'] = responseCode.code === 201` }),
      get('undefined', '/json', { test: `tests['has it'] = JSON.parse(responseBody).missing` }),
      get('overwritten', '/json', { test: `tests['t'] = false; tests['t'] = true` }),
      get('then throws', '/json', { test: `tests['t'] = true; missing()` }),
      get('pre-request', '/json', { pre: `tests['t'] = false` }),
    ],
    verdicts: [passed, failed, failed, passed, failed, failed],
  },
  'legacy globals describe the request and the response': {
    items: [
      post('order', '/json', {
        headers: { 'X-Id': '7' },
        body: urlencoded({ a: '1' }),
        test: [
          equal('[responseCode.code, responseCode.name]', [200, 'OK']),
          equal('JSON.parse(responseBody).id', 7),
          equal(`responseBody.has('open')`, true),
          equal('typeof responseTime', 'number'),
          equal(`postman.getResponseHeader('content-TYPE')`, 'application/json; charset=utf-8'),
          equal(`[request.name, request.method, request.data.a, request.headers['x-id']]`, [
            'order',
            'POST',
            '1',
            '7',
          ]),
          equal('iteration', 0),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'tv4 and xml2Json': {
    items: [
      get('valid', '/json', {
        test: `tests.t = tv4.validate(JSON.parse(responseBody), { required: ['id'] })`,
      }),
      get('invalid', '/json', {
        test: `tests.t = tv4.validate(JSON.parse(responseBody), { required: ['no'] })`,
      }),
      get('xml', '/xml', {
        test: equal('xml2Json(responseBody)', {
          order: { $: { id: '7' }, sku: ['A1', 'B2'], state: 'open' },
        }),
      }),
    ],
    verdicts: [passed, failed, passed],
  },
  'an implicit global reaches later scripts, and a declared name does not': {
    pre: `utils = { double: (n) => n * 2 }; var declared = 1; function local() {}`,
    items: [
      get('sets', '/json', { test: [`orderId = pm.response.json().id;`, equal('utils.double(2)', 4)] }),
      get('reads', '/echo/{{id}}', {
        pre: `pm.variables.set('id', orderId)`,
        test: [
          echoed('path', '/echo/7'),
          equal('[typeof declared, typeof local]', ['undefined', 'undefined']),
        ],
      }),
    ],
    verdicts: [passed, passed],
  },
  'no implicit global is left from another collection': {
    items: [get('a', '/json', { test: equal('[typeof utils, typeof orderId]', ['undefined', 'undefined']) })],
    verdicts: [passed],
  },
  'helpers are shared as text through eval': {
    variables: { helper: `(code) => pm.test('status', () => pm.response.to.have.status(code))` },
    items: [200, 201].map((code) =>
      get(`${code}`, '/json', { test: `eval(pm.variables.get('helper'))(${code})` }),
    ),
    verdicts: [passed, failed],
  },
  'require: lodash, moment and uuid': {
    items: [
      get('a', '/json', {
        test: [
          equal(`require('lodash').sumBy(pm.response.json().lines, 'count')`, 2),
          equal(`_.pluck(pm.response.json().lines, 'sku')`, ['A1']),
          equal(`require('moment').utc('2024-02-28').add(1, 'day').format('YYYY-MM-DD')`, '2024-02-29'),
          equal(`require('uuid').v4().length`, 36),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'require: crypto-js signs a request': {
    items: [
      post('a', '/echo', {
        headers: { 'X-Signature': '{{signature}}' },
        body: raw('abc'),
        pre: `pm.variables.set('signature', CryptoJS.HmacSHA256(pm.request.body.raw, 'k').toString(CryptoJS.enc.Base64))`,
        test: equal(`require('crypto-js').MD5('abc').toString()`, '900150983cd24fb0d6963f7d28e17f72'),
      }),
    ],
    verdicts: [passed],
  },
  'require: cheerio, ajv, chai and the parsers': {
    items: [
      get('cheerio', '/html', {
        test: [
          equal(`require('cheerio').load(pm.response.text())('[name=csrf]').val()`, 'c5rf'),
          equal(`cheerio.load(responseBody)('title').text()`, 'Shop'),
        ],
      }),
      get('ajv', '/json', {
        test: equal(`new (require('ajv'))().validate({ required: ['no'] }, pm.response.json())`, false),
      }),
      get('chai', '/json', { test: check(`require('chai').assert.equal(pm.response.code, 200)`) }),
      get('csv', '/json', { test: equal(`require('csv-parse/lib/sync')('a,b')`, [['a', 'b']]) }),
      get('xml2js', '/xml', {
        test: `require('xml2js').parseString(responseBody, (error, { order }) => { ${equal('order.state', ['open'])} })`,
      }),
    ],
    verdicts: Array(5).fill(passed),
  },
  "require: some of Node's modules, and nothing of the machine": {
    items: [
      get('present', '/json', {
        test: [
          equal(`[btoa('ann'), atob('YW5u'), require('btoa')('ann')]`, ['YW5u', 'ann', 'YW5u']),
          equal(`Buffer.from('ann').toString('hex')`, '616e6e'),
          equal(`require('querystring').stringify({ a: 'b c' })`, 'a=b%20c'),
          equal(`require('url').parse('/a?b=1', true).query.b`, '1'),
          equal(`new (require('postman-collection').Url)('/a/b?c=1').getQueryString()`, 'c=1'),
          equal('typeof process', 'undefined'),
        ],
      }),
      get('absent', '/json', { test: `require('no-such-module')` }),
    ],
    verdicts: [passed, failed],
  },
  'pm.visualizer does nothing to the verdict': {
    items: [
      get('a', '/json', { test: [`pm.visualizer.set('<b>{{id}}</b>', pm.response.json());`, status(200)] }),
    ],
    verdicts: [passed],
  },
})
