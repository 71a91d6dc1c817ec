import { type Case, failed, malformed, NEVER, reply, table } from '../case.ts'

const FAILS = { name: 'breaks', GET: reply({ status: 500 }) }
const BROKE = failed('Expected status 2xx')
const LIST = { GET: reply({ json: [{ id: 1 }, { id: 2, note: '{secret}' }] }), bind: { json: 'list' } }
const passes = (expression: string) => [expression, { assert: expression }] as const

export default [
  {
    title: 'a group has its own variables and templates, on top of the file’s',
    script: [
      { name: 'outer', env: { a: 1, b: 1 } },
      {
        name: 'group',
        env: { b: '{=a + 1}' },
        scripts: [
          { name: 'implicit.template', env: { inner: true } },
          { name: 'sees both', env: { a: 3 }, assert: ['b == 2', 'inner'] },
          { name: 'deeper', scripts: [{ name: 'sees all', assert: 'a + b == 5' }] },
        ],
      },
      { name: 'after', assert: ['a == 1 && b == 1', "'{inner|unbound}' == 'unbound'"] },
    ],
    expected: ['passed', 'passed', 'passed', 'passed'],
    names: ['outer', 'group > sees both', 'group > deeper > sees all', 'after'],
  },
  {
    title: 'a failure in a group skips the rest of it, and nothing after it',
    script: [{ name: 'group', scripts: [FAILS, { GET: NEVER }] }, { GET: '/after' }],
    expected: [BROKE, 'skipped', 'passed'],
  },
  {
    title: 'a failure before a group skips it, as does "skip"',
    script: [
      { name: 'off', skip: true, scripts: [{ GET: NEVER }] },
      FAILS,
      { name: 'group', scripts: [{ GET: NEVER }] },
    ],
    expected: ['skipped', BROKE, 'skipped'],
  },
  {
    title: 'the env of a group can fail',
    script: [{ name: 'group', env: { a: '{nope}' }, scripts: [{ GET: NEVER }, { GET: NEVER }] }],
    expected: [failed('"nope" is not bound', { at: '"a"' }), 'skipped'],
  },
  {
    title: 'a file may be one group with a $schema, and still shares its variables when included',
    script: { $schema: 'schema.json', scripts: ['@shared.json', { template: 'base', assert: 'a + b == 3' }] },
    files: {
      'shared.json': {
        $schema: 'schema.json',
        scripts: [{ env: { a: 1 } }, { name: 'base.template', env: { b: 2 } }],
      },
    },
    expected: ['passed', 'passed'],
  },
  malformed(
    'a group with a call',
    { GET: '/', scripts: [{ GET: '/' }] },
    'A group cannot have "GET"',
    '"GET"',
  ),
  malformed('an empty group', [{ name: 'g', scripts: [] }], 'Invalid "scripts"', '[]'),

  {
    title: 'rows are separate and independent tests',
    script: [
      {
        name: '{n} is small {other}',
        each: [{ n: 1 }, { n: 9 }, { n: 2 }],
        GET: '/echo/{n}',
        assert: 'n < 5',
      },
      { name: 'a row leaves nothing behind', assert: "'{n|none}' == 'none'" },
      { each: ['a', 'a'], GET: '/echo/{item}' },
    ],
    expected: ['passed', failed('n < 5 is false'), 'passed', 'passed', 'passed', 'passed'],
    names: [
      '1 is small {other}',
      '9 is small {other}',
      '2 is small {other}',
      'behind',
      'GET /echo/a',
      'GET /echo/a (2)',
    ],
  },
  {
    title: 'CSV cells stay text, and a status column stays the row’s',
    script: {
      name: 'zip {zip}',
      each: '@rows.csv',
      GET: '/echo',
      query: { zip: '{zip}', note: '{note}' },
      assert: ["responseBody.query == [['zip', zip], ['note', note]]", 'zip.length == 5', "status == 'new'"],
    },
    files: { 'rows.csv': '\uFEFFzip;status;note\r\n00420;new;{zip}\r\n420;new;\r\n;;\r\n' },
    expected: ['passed', failed(/zip\.length == 5 is false[^]*rows\.csv:3:1/)],
    names: ['zip 00420', 'zip 420'],
  },
  {
    title: 'rows from JSON keep their types, and may each be a group',
    script: {
      name: 'user {id}',
      each: '@rows.json',
      scripts: [
        { name: 'first', assert: 'id == 2' },
        { name: 'second', GET: '/echo/{id}' },
      ],
    },
    files: { 'rows.json': [{ id: 1 }, { id: 2 }] },
    expected: [failed('id == 2 is false'), 'skipped', 'passed', 'passed'],
    names: ['user 1 > first', 'user 1 > second', 'user 2 > first', 'user 2 > second'],
  },
  {
    title: 'a list from a response loops in one test',
    script: [
      LIST,
      {
        name: 'all',
        each: '{@list@}',
        POST: '/echo/{item.id}',
        body: '{@item@}',
        assert: 'JSON.parse(responseBody.body) == item',
      },
      { name: 'item {item.id}', each: '{@list@}', assert: 'item.id == 1' },
      {
        name: 'as groups',
        each: '{@list@}',
        scripts: [{ env: { id: '{@item.id@}' } }, { assert: 'id > 0' }],
      },
      { name: 'none', each: '{=list.filter(each => each.id > 5)}', GET: NEVER },
      { name: 'no list', each: '{@list[0]@}', GET: NEVER },
    ],
    expected: [
      'passed',
      'passed',
      failed('In "item 2"'),
      'passed',
      failed('has no rows'),
      failed('needs an array'),
    ],
  },
  malformed('no rows', { each: [], GET: NEVER }, 'has no rows', '[]'),
  {
    title: 'a sheet with only its header',
    script: { each: '@rows.csv', GET: NEVER },
    files: { 'rows.csv': 'a,b\n' },
    expected: [failed('has no rows', { file: 'rows.csv', line: 1 })],
  },

  table(
    'retry',
    [
      [
        'until it passes',
        {
          retry: { attempts: 5, interval: 1 },
          GET: '/echo',
          bind: { javascript: { n: 'n + 1' } },
          assert: 'n == 3',
        },
      ],
      [
        'gives up',
        {
          retry: { attempts: 2, interval: 1 },
          GET: '/echo',
          bind: { javascript: { n: 'n + 1' } },
          assert: 'n == 3',
        },
        /n is 2[^]*last of 2 attempts/,
      ],
      [
        'a request that cannot be built',
        { retry: { interval: 60_000 }, GET: '/{nope}' },
        '"nope" is not bound',
      ],
      [
        'with a snapshot',
        { retry: { attempts: 2, interval: 1 }, GET: '/echo', assert: { snapshot: true } },
        'cannot be taken with "retry"',
      ],
    ],
    { env: { n: 0 } },
  ),

  {
    title: 'cleanup by rows runs after a failure, and is skipped when its list is unbound',
    script: [
      LIST,
      { ...FAILS, bind: { jsonPath: { never: '$.never' } } },
      { cleanup: true, each: '{@list@}', DELETE: '/echo/{item.id}', assert: 'item.id == 1' },
      { cleanup: true, each: '{@never@}', DELETE: NEVER },
    ],
    expected: ['passed', BROKE, failed('item.id == 1 is false'), 'skipped'],
  },

  table(
    'functions',
    [
      passes('uuid() ==~ /[0-9a-f-]{36}/ && uuid() != uuid()'),
      passes("unique('u-') ==~ /u-\\w+/ && unique() != unique()"),
      passes('Math.abs(timestamp(now()) - timestamp()) < 60'),
      passes('Math.abs(timestamp(daysFromNow(-2)) - timestamp() + 2 * 86400) < 60'),
      passes(
        "formatDate('2026-01-05T23:04:05Z', 'EEE dd.MM.yyyy HH:mm:ss XXX', 'Asia/Kolkata') == 'Tue 06.01.2026 04:34:05 +05:30'",
      ),
      passes(`formatDate(0, "yyyy-MM-dd'T'HH:mm:ss.SSSXXX") == '1970-01-01T00:00:00.000Z'`),
      passes("base64('é') == 'w6k='"),
      passes("sha1('abc') == 'a9993e364706816aba3e25717850c26c9cd0d89d'"),
      passes("sha256('abc', 'base64') == 'ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0='"),
      passes(
        "hmac('Jefe', 'what do ya want for nothing?') == '5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843'",
      ),
      passes("randomLine('towns.txt') in ['Ely', 'Rye']"),
      ['a wrong digest', { assert: "sha1('abd') == sha1('abc')" }, 'is false'],
      ['an unknown zone', { assert: "formatDate(0, 'yyyy', 'Mars/Base') == ''" }, 'Unknown time zone'],
      ['an unknown field', { assert: "formatDate(0, 'YYYY') == ''" }, 'Did you mean "yyyy"'],
      ['a date with no zone', { assert: "timestamp('2026-01-05T10:00') > 0" }, 'an ISO date with its offset'],
      ['a missing file', { assert: "randomLine('cities.txt') != ''" }, 'Cannot find the file'],
    ],
    { files: { 'towns.txt': 'Ely\r\n\r\nRye\r\n' } },
  ),

  {
    title: 'setup hands its variables and cookies to the files below it',
    script: { GET: '/echo', assert: ['seat == 5', "responseBody.headers.cookie == 'sid=abc'"] },
    files: {
      'setup.test.json': {
        GET: reply({ json: 5, headers: { 'Set-Cookie': 'sid=abc; Path=/' } }),
        bind: { json: 'seat' },
      },
      'teardown.test.json': { GET: '/echo/{seat}', bind: { text: '@-' } },
    },
    expected: ['passed'],
    prints: '/api/echo/5',
  },
  {
    title: 'a failed setup fails them with its cause',
    script: [{ GET: NEVER }, { if: true, GET: NEVER }],
    files: { 'setup.test.json': FAILS },
    expected: Array(2).fill(failed(/setup\.test\.json failed in "breaks"[^]*Expected status 2xx/)),
  },
] satisfies Case[]
