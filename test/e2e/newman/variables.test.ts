import { check, echoed, equal, folder, get, ORIGIN, post, raw } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'
import { varying } from './support/normalize.ts'

const UUID = '[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}'
const DYNAMIC = {
  guid: UUID,
  randomUUID: UUID,
  timestamp: '\\d{10}',
  isoTimestamp: '\\d{4}-\\d\\d-\\d\\dT[\\d:.]{12}Z',
  randomInt: '\\d{1,4}',
  randomBoolean: '(true|false)',
  randomEmail: '\\S+@\\S+',
  randomFirstName: '[A-Z][^{}]+',
  randomAlphaNumeric: '[a-z0-9]',
}

compare({
  'local comes before data, environment, collection and globals': {
    globals: { a: 'global', b: 'global', c: 'global', d: 'global', e: 'global' },
    variables: { a: 'collection', b: 'collection', c: 'collection', d: 'collection' },
    environment: { a: 'environment', b: 'environment', c: 'environment' },
    data: [{ a: 'data', b: 'data' }],
    items: [
      get('a', '/echo/{{a}}/{{b}}/{{c}}/{{d}}/{{e}}', {
        pre: `pm.variables.set('a', 'local')`,
        test: [
          equal(`[...'abcde'].map((name) => pm.variables.get(name))`, [
            'local',
            'data',
            'environment',
            'collection',
            'global',
          ]),
          equal(
            `[pm.iterationData, pm.environment, pm.collectionVariables, pm.globals].map((scope) => scope.get('a'))`,
            ['data', 'environment', 'collection', 'global'],
          ),
        ],
      }),
    ],
    verdicts: [passed],
    calls: ['GET /echo/local/data/environment/collection/global'],
  },
  'what a script sets in any scope reaches later requests': {
    items: [
      get('sets', '/json', {
        test: ['variables', 'environment', 'collectionVariables', 'globals'].map(
          (scope, index) => `pm.${scope}.set('v${index}', '${scope}');`,
        ),
      }),
      get('reads', '/echo/{{v0}}/{{v1}}/{{v2}}/{{v3}}'),
    ],
    verdicts: [passed, passed],
    calls: ['GET /json', 'GET /echo/variables/environment/collectionVariables/globals'],
  },
  'no variable is left from another collection': {
    items: [get('a', '/json', { test: equal('Object.keys(pm.variables.toObject())', ['base']) })],
    verdicts: [passed],
  },
  'unset and clear uncover the next scope': {
    globals: { a: 'global' },
    variables: { a: 'collection' },
    environment: { a: 'environment' },
    items: [
      get('local', '/echo/{{a}}', { pre: `pm.variables.set('a', 'local')` }),
      get('environment', '/echo/{{a}}', { pre: `pm.variables.unset('a')` }),
      get('collection', '/echo/{{a}}', { pre: `pm.environment.clear()` }),
      get('global', '/echo/{{a}}', { pre: `pm.collectionVariables.unset('a')` }),
      get('none', '/echo?a={{a}}', {
        pre: `pm.globals.clear()`,
        test: equal(`pm.variables.has('a')`, false),
      }),
    ],
    verdicts: Array(5).fill(passed),
    calls: [
      'GET /echo/local',
      'GET /echo/environment',
      'GET /echo/collection',
      'GET /echo/global',
      'GET /echo?a={{a}}',
    ],
  },
  'an empty value hides the next scope, and a disabled one does not': {
    globals: { a: 'global', b: 'global' },
    variables: [
      { key: 'a', value: '' },
      { key: 'b', value: 'off', disabled: true },
    ],
    items: [
      get('reads', '/echo?a={{a}}&b={{b}}', { test: equal(`pm.collectionVariables.get('b')`, undefined) }),
      get('sets', '/echo?b={{b}}', { pre: `pm.collectionVariables.set('b', 'on')` }),
    ],
    verdicts: [passed, passed],
    calls: ['GET /echo?a=&b=global', 'GET /echo?b=on'],
  },
  // Postman exports an unticked variable with `enabled: false`, but Newman reads only `disabled`.
  'in an environment or globals file, `enabled: false` has no effect': {
    globals: [{ key: 'a', value: 'used', enabled: false }],
    environment: [
      { key: 'b', value: 'used', enabled: false },
      { key: 'c', value: 'off', disabled: true },
    ],
    items: [get('a', '/echo?a={{a}}&b={{b}}&c={{c}}')],
    verdicts: [passed],
    calls: ['GET /echo?a=used&b=used&c={{c}}'],
    // Like the Postman app, Callsheet leaves out a variable that is turned off.
    callsheet: { verdicts: [passed], calls: ['GET /echo?a={{a}}&b={{b}}&c={{c}}'] },
  },
  'of two variables with one name, the last that is not disabled counts': {
    variables: [
      { key: 'a', value: '1' },
      { key: 'a', value: '2' },
      { key: 'a', value: '3', disabled: true },
    ],
    items: [get('a', '/echo/{{a}}')],
    verdicts: [passed],
    calls: ['GET /echo/2'],
  },
  'variables of a folder or a request are ignored': {
    variables: { a: 'collection' },
    items: [
      folder(
        'f',
        { variables: { a: 'folder', b: 'folder' } },
        get('r', '/echo?a={{a}}&b={{b}}&c={{c}}', { variables: { c: 'request' } }),
      ),
    ],
    verdicts: [passed],
    calls: ['GET /echo?a=collection&b={{b}}&c={{c}}'],
  },
  'variables nest, in values and in names': {
    variables: { a: '{{b}}-{{c}}', b: '{{c}}', stage: 'test', 'key-test': 'k1', loop: '{{loop}}' },
    environment: { c: 'deep' },
    items: [
      get('a', '/echo/{{a}}/{{key-{{stage}}}}?loop={{loop}}', {
        test: equal(`pm.variables.get('a')`, '{{b}}-{{c}}'),
      }),
    ],
    verdicts: [passed],
    calls: ['GET /echo/deep-deep/k1?loop={{loop}}'],
  },
  'an unresolved variable is sent as it is written': {
    variables: { a: '1' },
    items: [
      post('a', '/echo/{{no}}?q={{no}}', {
        headers: { 'X-No': '{{no}}' },
        body: raw('{{no}} {{ a }} {{A}} {{$no}} {{}} {{{a}}}'),
        test: echoed('body', '{{no}} {{ a }} {{A}} {{$no}} {{}} {1}'),
      }),
    ],
    verdicts: [passed],
    calls: ['POST /echo/%7B%7Bno%7D%7D?q={{no}}'],
  },
  'a name may have spaces and dots, and a value is not escaped': {
    variables: { 'a b': '1', 'a.b': '2', quoted: 'say "hi" $& \\', header: 'X-Named' },
    items: [
      post('a', '/echo', {
        headers: { '{{header}}': '{{a b}}' },
        body: raw('{"a":"{{a.b}} {{quoted}}"}', 'json'),
        test: [echoed('body', '{"a":"2 say "hi" $& \\"}'), echoed(`headers['x-named']`, '1')],
      }),
    ],
    verdicts: [passed],
  },
  'a value keeps its type in scripts, and becomes text in a request': {
    items: [
      post('a', '/echo', {
        pre: `Object.entries({ n: 0, f: false, z: null, u: undefined, l: [1, 2], o: { a: 1 } })
          .forEach(([name, value]) => pm.environment.set(name, value))`,
        body: raw('{{n}}|{{f}}|{{z}}|{{u}}|{{l}}|{{o}}'),
        test: [
          equal(`[...'nfzlo'].map((name) => pm.environment.get(name))`, [0, false, null, [1, 2], { a: 1 }]),
          echoed('body', '0|false|null|null|1,2|[object Object]'),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'a declared type converts the value, also when a script sets it': {
    variables: [
      { key: 'n', value: '7', type: 'number' },
      { key: 's', value: 7, type: 'string' },
      { key: 'b', value: 'false', type: 'boolean' },
    ],
    environment: [
      { key: 'plain', value: 7 },
      { key: 'secret', value: 'hunter2-secret', type: 'secret' },
    ],
    items: [
      get('reads', '/echo?secret={{secret}}', {
        test: [
          equal(`['n', 's', 'b', 'plain', 'secret'].map((name) => pm.variables.get(name))`, [
            7,
            '7',
            true,
            7,
            'hunter2-secret',
          ]),
          `pm.collectionVariables.set('s', 8)`,
        ],
      }),
      get('after set', '/json', { test: equal(`pm.collectionVariables.get('s')`, '8') }),
    ],
    verdicts: [passed, passed],
  },
  'legacy functions set and clear variables, as text': {
    environment: { old: '1' },
    items: [
      get('sets', '/json', {
        test: `postman.setEnvironmentVariable('id', JSON.parse(responseBody).id);
          postman.setGlobalVariable('state', 'open');
          postman.clearEnvironmentVariable('old');
          environment.direct = 'lost'`,
      }),
      get('reads', '/echo/{{id}}/{{state}}?old={{old}}&direct={{direct}}', {
        test: equal(`[postman.getEnvironmentVariable('id'), environment.id, globals.state]`, [
          '7',
          '7',
          'open',
        ]),
      }),
    ],
    verdicts: [passed, passed],
    calls: ['GET /json', 'GET /echo/7/open?old={{old}}&direct={{direct}}'],
  },
  'replaceIn, toObject and the name of the environment': {
    environment: { a: '1', b: '{{a}}2' },
    items: [
      get('a', '/json', {
        test: [
          equal(`pm.variables.replaceIn('{{b}} {{no}}')`, '12 {{no}}'),
          equal(`pm.variables.replaceIn({ list: ['{{a}}'] })`, { list: ['1'] }),
          equal(`pm.globals.replaceIn('{{a}}')`, '{{a}}'),
          equal(`pm.variables.replaceIn('{{$guid}}').length`, 36),
          equal('pm.environment.toObject()', { a: '1', b: '{{a}}2' }),
          equal('pm.environment.name', 'environment'),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'dynamic variables have their form': {
    items: [
      post('a', '/echo', {
        body: raw(
          Object.keys(DYNAMIC)
            .map((name) => varying(`{{$${name}}}`))
            .join('\n'),
        ),
        test: Object.values(DYNAMIC).map((form, index) =>
          check(`pm.expect(pm.response.json().body.split('\\n')[${index}]).to.match(/^${varying(form)}$/)`),
        ),
      }),
    ],
    verdicts: [passed],
  },
  'a dynamic variable is new at each use, unless a variable has its name': {
    variables: { id: '{{$guid}}', $timestamp: 'frozen' },
    items: [
      get('a', `/echo?a=${varying('{{id}}')}&b=${varying('{{id}}')}&time={{$timestamp}}`, {
        test: [
          check(
            `const { a, b } = pm.response.json().query; pm.expect(a).to.have.length(40).and.not.equal(b)`,
          ),
          equal(`pm.request.url.query.get('a') === pm.response.json().query.a`, true),
          echoed('query.time', 'frozen'),
        ],
      }),
    ],
    verdicts: [passed],
  },
  'the address may come from the environment': {
    environment: { server: ORIGIN },
    items: [get('a', '{{server}}/echo')],
    verdicts: [passed],
    calls: ['GET /echo'],
  },
  '--env-var is part of the environment': {
    vars: { a: 'given', b: 'given', c: 'given' },
    environment: { a: 'environment' },
    variables: { b: 'collection' },
    data: [{ c: 'data' }],
    items: [
      get('reads', '/echo/{{a}}/{{b}}/{{c}}', { test: equal(`pm.environment.get('b')`, 'given') }),
      get('sets', '/echo/{{a}}/{{b}}', {
        pre: `pm.environment.set('a', 'script'); pm.collectionVariables.set('b', 'script')`,
      }),
    ],
    verdicts: [passed, passed],
    calls: ['GET /echo/given/given/data', 'GET /echo/script/given'],
  },
  'each row of a JSON data file has its own verdicts': {
    data: [
      { code: 200, expected: 200 },
      { code: 404, expected: 200 },
      { code: 201, expected: 201 },
    ],
    items: [
      folder(
        'f',
        {},
        get('status', '/status/{{code}}', {
          test: check(`pm.response.to.have.status(pm.iterationData.get('expected'))`),
        }),
      ),
      get('info', '/echo/{{at}}', {
        pre: `pm.variables.set('at', [pm.info.iteration, pm.info.iterationCount, data.code].join('-'))`,
      }),
    ],
    verdicts: [passed, passed, failed, passed, passed, passed],
    calls: [
      'GET /status/200',
      'GET /echo/0-3-200',
      'GET /status/404',
      'GET /echo/1-3-404',
      'GET /status/201',
      'GET /echo/2-3-201',
    ],
  },
  'JSON rows may nest, and lack a field': {
    data: [{ a: { b: [1] }, c: null }, { a: 'text' }],
    items: [
      post('a', '/echo', {
        pre: `pm.variables.set('row', JSON.stringify(pm.iterationData.toObject()))`,
        body: raw('{{row}} {{a}} {{a.b}} {{c}}'),
      }),
    ],
    verdicts: [passed, passed],
  },
  'CSV cells that look like numbers are numbers, unless quoted': {
    data: 'whole,decimal,zeros,quoted,flag,empty,text,spaced\n7,1.50,007,"007",true,,"a, ""b""", c \n',
    items: [
      get('a', '/echo/{{decimal}}/{{zeros}}/{{quoted}}', {
        test: equal('pm.iterationData.toObject()', {
          whole: 7,
          decimal: 1.5,
          zeros: 7,
          quoted: '007',
          flag: 'true',
          empty: '',
          text: 'a, "b"',
          spaced: 'c',
        }),
      }),
    ],
    verdicts: [passed],
    calls: ['GET /echo/1.5/7/007'],
  },
  'a CSV file may have a byte order mark and CRLF': {
    data: '\uFEFFname,city\r\nann,Zürich\r\nbob,\r\n',
    items: [get('a', '/echo?name={{name}}&city={{city}}')],
    verdicts: [passed, passed],
    calls: ['GET /echo?name=ann&city=Z%C3%BCrich', 'GET /echo?name=bob&city='],
  },
  'variables and cookies pass from one iteration to the next': {
    data: [{ row: 1 }, { row: 2 }],
    items: [
      get('a', '/echo?local={{local}}&shared={{shared}}&set-cookie=row={{row}}', {
        test: [
          `pm.variables.set('local', data.row); pm.environment.set('shared', data.row);`,
          equal(`pm.response.json().headers.cookie === (iteration ? 'row=1' : undefined)`, true),
        ],
      }),
    ],
    verdicts: [passed, passed],
    calls: [
      'GET /echo?local={{local}}&shared={{shared}}&set-cookie=row=1',
      'GET /echo?local=1&shared=1&set-cookie=row=2',
    ],
  },
  'a change to pm.iterationData ends with its script': {
    data: [{ a: 'row' }],
    items: [
      get('a', '/echo/{{a}}', { pre: `pm.iterationData.set('a', 'script')`, test: equal('data.a', 'row') }),
    ],
    verdicts: [passed],
    calls: ['GET /echo/row'],
  },
})
