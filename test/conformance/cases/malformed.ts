import { failed, malformed, NEVER } from '../case.ts'

const first = { GET: NEVER }

export default [
  malformed('a missing comma', '{\n  "GET": "/never"\n  "name": "x"\n}', 'expected a comma', '"name"'),
  malformed(
    'text after the value',
    '{ "GET": "/never" }\n{"GET": "/b"}',
    'text after the top-level value',
    '{"GET": "/b"',
  ),
  malformed(
    'a repeated key',
    '{ "POST": "/never", "body": { "a": 1,\n "a": 2 } }',
    'The key "a" is repeated; it is also on line 1',
    '"a": 2',
  ),
  malformed(
    'a key repeated in another case',
    { ...first, assert: 'false', Assert: 'true' },
    'is repeated',
    '"Assert"',
  ),
  malformed(
    'an unknown key',
    [first, { asert: [] }],
    'Unknown key "asert". Did you mean "assert"?',
    '"asert"',
  ),
  malformed(
    'an unknown assertion',
    { ...first, assert: { staus: 200 } },
    'Did you mean "status"?',
    '"staus"',
  ),
  malformed('an unknown binder', { ...first, bind: { jsn: 'x' } }, 'Did you mean "json"?', '"jsn"'),
  malformed(
    'a wrong type',
    { ...first, headers: 12 },
    'Invalid "headers". Expected an object, but found the number 12',
    '12',
  ),
  malformed(
    'an assertion that lists nothing',
    { ...first, assert: { bound: [] } },
    'but found an empty array',
    '"bound"',
  ),
  malformed('two calls', { ...first, POST: NEVER }, 'A step can send only one request', '"POST"'),
  malformed('a body with no call', { body: [] }, 'sends no request', '"body"'),
  malformed(
    'an unknown template',
    [{ name: 'api.template' }, { ...first, template: 'apy' }],
    'Unknown template "apy". Did you mean "api"?',
    '"apy"',
  ),
  malformed('an unknown script', [{ name: 'login', ...first }, 'logn'], 'Did you mean "login"?', '"logn"'),
  malformed('a missing file', [first, '@absent.json'], 'Cannot find the file "absent.json"', '"@absent'),
  malformed(
    'a cycle of templates',
    [
      { name: 'a.template', template: 'b' },
      { name: 'b.template', template: 'a' },
      { ...first, template: 'a.template' },
    ],
    'a.template → b.template → a.template',
    '"a"',
  ),
  {
    title: 'a cycle of includes',
    script: [first, '@b.json'],
    files: { 'b.json': ['@case.test.json'] },
    expected: [
      failed(/cycle: \S+case\.test\.json → \S+b\.json → \S+case\.test\.json/, {
        file: 'b.json',
        at: '"@case',
      }),
    ],
  },
  malformed('no tests', [{ name: 'a.template', ...first }], 'This file has no tests', '['),
  malformed('an empty file', '', 'contains no JSON', ''),
]
