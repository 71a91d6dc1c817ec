import { type Case, malformed, reply, table } from '../case.ts'

const REFUSES = reply({ status: 400 })

export default [
  table(
    'a likely slip is named',
    [
      ['a status in an expression', { GET: REFUSES, assert: 'status == 400' }, 'such as {"status": 404}'],
      ['double braces', { GET: `${REFUSES}/{{id}}` }, 'In {{id}}, only {id} is a placeholder'],
      ['JSON as text', { POST: REFUSES, body: '{payload}' }, 'write "{@payload@}"'],
      ['a misspelt variable as the body', { POST: REFUSES, body: 'paylaod' }, 'Did you mean "payload"'],
      [
        'a member of a page',
        { GET: reply({ body: '<p>Oops</p>' }), assert: 'responseBody.error == null' },
        'responseBody is the text',
      ],
      ['a member of a list', { assert: 'payload.list.error == null' }, 'payload.list is a list'],
    ],
    { env: { id: 7, payload: { list: [] } } },
  ),
  malformed('a check at the top of a script', { GET: '/', status: 200 }, 'Checks go in "assert"', '"status"'),
  malformed(
    'a header value as "auth"',
    { GET: '/', auth: 'Bearer abc' },
    'such as {"bearer": token}',
    '"Bearer',
  ),
] satisfies Case[]
