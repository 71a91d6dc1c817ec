import type { DigestOptions } from '../../support/network/digest.ts'
import { failed, malformed, NEVER, reply, type Row, table } from '../case.ts'

const digest = { digest: true, login: 'ann', password: 'open sesame' }
/** Has no nonce from an earlier call. */
const newcomer = { ...digest, login: 'bob' }
const guarded = (options: DigestOptions = {}) =>
  `/digest/${Buffer.from(JSON.stringify(options)).toString('base64url')}`
const asks = (challenge) => reply({ status: 401, headers: { 'WWW-Authenticate': challenge } })
const logsIn = (title, options: DigestOptions, match): Row => [
  title,
  {
    POST: `${guarded(options)}/a b?c=é`,
    body: { a: 1 },
    auth: { ...digest, login: options.login ?? 'ann' },
    assert: { match },
  },
]

const aws = {
  aws: 'execute-api',
  region: 'eu-west-1',
  accessKeyId: 'AKID1',
  secretAccessKey: 'aws-secret',
  sessionToken: '',
}
const token = reply({ json: { access_token: 'issued' } })
const client = { clientId: 'ci', clientSecret: 'client-secret' }

const part = (title, field, type, content, more = {}): Row => [
  title,
  {
    POST: '/echo',
    body: { multipart: { a: field } },
    assert: `responseBody.body.includes(${JSON.stringify(`name="a"\r\nContent-Type: ${type}\r\n\r\n${content}\r\n--`)})`,
    ...more,
  },
]
const jsonPart = (title, field, sent = field): Row =>
  part(title, field, 'application/json', JSON.stringify(sent))

export default [
  table('digest', [
    ...['MD5', 'SHA-256', 'SHA-512-256'].flatMap((hash) =>
      [hash, `${hash}-sess`].flatMap((algorithm) =>
        ['auth', 'auth-int'].map((qop) =>
          logsIn(`${algorithm}, ${qop}`, { algorithm, qop }, { algorithm, qop }),
        ),
      ),
    ),
    logsIn('both kinds of qop', { qop: 'auth-int, auth' }, { qop: 'auth' }),
    logsIn('no qop', { qop: '' }, { qop: { $absent: true }, cnonce: { $absent: true } }),
    logsIn('userhash', { more: 'userhash=true' }, { userhash: 'true' }),
    logsIn('a name in UTF-8', { login: 'Zoë', more: 'charset=UTF-8' }, { 'username*': "UTF-8''Zo%C3%AB" }),
    logsIn('such a name, with no charset', { login: 'Zoë' }, { username: 'Zoë' }),
    logsIn('a name with quotes', { login: 'a"b\\c' }, { username: 'a"b\\c' }),
    ['turned off', { GET: guarded(), auth: { digest: false }, assert: { status: 401 } }],
    [
      'a refusal that is expected',
      { GET: guarded(), auth: { ...digest, password: 'guess' }, assert: { status: 401 } },
    ],
    [
      'a wrong password',
      { GET: guarded(), auth: { ...digest, password: 'open barley' } },
      failed(/refused the Digest credentials of "ann"[^]*curl --digest --user 'ann:\*\*\*' http/, {
        without: 'barley',
      }),
    ],
    ['no password', { GET: NEVER, auth: { digest: true, login: 'ann' } }, 'No "password" for 127.0.0.1'],
    [
      'another scheme',
      { GET: asks('Basic realm="x"'), auth: newcomer },
      /No Digest credentials were sent.* It asks for Basic\./,
    ],
    [
      'no challenge',
      { GET: reply({ status: 403 }), auth: newcomer },
      'the server gave no 401 with a Digest challenge',
    ],
    [
      'an unknown algorithm',
      { GET: asks('Digest nonce="n", algorithm=SHA-1'), auth: digest },
      'its algorithm is "SHA-1", not MD5',
    ],
    [
      'an unknown qop',
      { GET: asks('Digest nonce="n", qop="auth-conf"'), auth: digest },
      'its qop is "auth-conf", not auth or auth-int',
    ],
    ['no nonce', { GET: asks('Digest realm="x"'), auth: digest }, 'it has no nonce'],
    [
      'Basic in its place',
      {
        GET: asks(['Digest nonce="1"', 'Digest nonce="2"']),
        auth: { basic: true, login: 'ann', password: 'guess' },
      },
      'uses the scheme Basic, and the server asks for Digest.',
    ],
    [
      'beside a bearer token',
      { GET: NEVER, auth: { ...digest, bearer: 'abcd' } },
      '"digest" and "bearer" each set the Authorization header',
    ],
  ]),
  malformed(
    'digest with an object',
    { GET: NEVER, auth: { digest: { login: 'ann' } } },
    'Expected true or false',
    '"digest"',
  ),

  table('aws', [
    [
      'signs',
      {
        GET: '/echo',
        auth: { ...aws, sessionToken: 'temporary' },
        assert: {
          match: {
            headers: {
              authorization: {
                $regex:
                  'AWS4-HMAC-SHA256 Credential=AKID1/\\d+/eu-west-1/execute-api/aws4_request, SignedHeaders=host;x-amz-date;x-amz-security-token, Signature=[0-9a-f]+',
              },
              'x-amz-security-token': 'temporary',
            },
          },
        },
      },
    ],
    [
      'is refused',
      { GET: reply({ status: 403, json: { message: 'Signature expired' } }), auth: aws },
      failed(
        /says "Signature expired"[^]*curl --aws-sigv4 aws:amz:eu-west-1:execute-api --user '\*\*\*:\*\*\*' http/,
        { without: 'aws-secret' },
      ),
    ],
    [
      'an empty key',
      { GET: NEVER, auth: { ...aws, secretAccessKey: ' ' } },
      failed('"secretAccessKey" is empty.', { at: '"secretAccessKey": " "' }),
    ],
    [
      'a bad region',
      { GET: NEVER, auth: { ...aws, region: 'eu/west' } },
      failed('is not an AWS region', { at: '"region": "eu/west"' }),
    ],
    [
      'a line break in the token',
      { GET: NEVER, auth: { ...aws, sessionToken: 'abcd\nefgh' } },
      '"sessionToken" has a space, a line break',
    ],
  ]),
  malformed(
    'aws without a service',
    { GET: NEVER, auth: 'aws' },
    'Expected the name of the service',
    '"auth"',
  ),

  table('params in oauth2', [
    [
      'are accepted',
      {
        GET: '/echo',
        auth: { oauth2: token, ...client, params: { audience: 'shop' } },
        assert: 'responseBody.headers.authorization == "Bearer issued"',
      },
    ],
    [
      'are in the token request',
      {
        GET: NEVER,
        auth: { oauth2: reply({ status: 400 }), ...client, params: { audience: 'a b', resource: [1, 2] } },
      },
      'grant_type=client_credentials&audience=a%20b&resource=1&resource=2',
    ],
    [
      'replace and remove fields, and keep an assertion secret',
      {
        GET: NEVER,
        auth: {
          oauth2: reply({ status: 400 }),
          ...client,
          scope: 'x',
          params: { grant_type: 'jwt', scope: null, assertion: 'a.b.c' },
        },
      },
      "--data-raw 'grant_type=jwt&assertion=***'",
    ],
  ]),
  malformed(
    'params with an object',
    { GET: NEVER, auth: { oauth2: token, params: { claims: { a: 1 } } } },
    'Expected a string',
    '"claims"',
  ),

  table(
    'a multipart field with its own type',
    [
      part(
        'text',
        { text: '<a>{n}</a>', type: 'application/xml; charset=utf-8' },
        'application/xml; charset=utf-8',
        '<a>7</a>',
      ),
      part('lines, in a list of parts', ['x', { text: ['a', 'b'], type: '{csv}' }], 'text/csv', 'a\nb'),
      part('a file', { text: '@note.txt', type: 'text/markdown' }, 'text/markdown', '# 7'),
      jsonPart('text alone is JSON', { text: 'hi' }),
      jsonPart('so is a type that is no media type', { type: 'note', text: 'hi' }),
      jsonPart('so is a third key', { text: 'hi', type: 'text/plain', id: 1 }),
      jsonPart('so is what a placeholder inserts', '{@data@}', { text: '@note.txt', type: 'text/plain' }),
      [
        'a missing file',
        { POST: NEVER, body: { multipart: { a: { text: '@absent.txt', type: 'text/plain' } } } },
        'absent.txt',
      ],
      [
        'a line break in the type',
        { POST: NEVER, body: { multipart: { a: { text: '', type: 'a/b;\r\nX: y' } } } },
        'contains a line break',
      ],
      [
        'a secret in it',
        {
          POST: reply({ status: 400 }),
          body: { multipart: { password: { text: 'hunter{n}', type: '{csv}' } } },
        },
        failed('400', { without: 'hunter7' }),
      ],
    ],
    {
      env: { n: 7, csv: 'text/csv', data: { text: '@note.txt', type: 'text/plain' } },
      files: { 'note.txt': '# {n}' },
    },
  ),
]
