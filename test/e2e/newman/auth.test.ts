import { AWS_KEYS, LOGIN } from './support/api.ts'
import { auth, echoed, folder, get, PORT, post, raw, status, urlencoded } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

const sends = (header?: string) => echoed('headers.authorization', header)
const authorized = (name: string, given: object | null | undefined, header?: string, parts = {}) =>
  get(name, '/echo', { auth: given, test: sends(header), ...parts })
const bearer = (token: string) => auth('bearer', { token })
const basic = (text: string) => `Basic ${Buffer.from(text).toString('base64')}`
const aws = (fields = {}) =>
  auth('awsv4', { ...AWS_KEYS, region: 'eu-west-1', service: 'execute-api', ...fields })

compare({
  'the nearest auth counts': {
    auth: bearer('collection'),
    items: [
      authorized('inherits', undefined, 'Bearer collection'),
      authorized('null', null, 'Bearer collection'),
      authorized('own', bearer('t-1'), 'Bearer t-1'),
      authorized('noauth', { type: 'noauth' }, undefined),
      folder(
        'f',
        { auth: bearer('folder') },
        folder('g', {}, authorized('inherits', undefined, 'Bearer folder')),
      ),
      folder('open', { auth: { type: 'noauth' } }, authorized('inherits', undefined, undefined)),
    ],
    verdicts: Array(6).fill(passed),
  },
  'a token from a login is used by later requests': {
    auth: bearer('{{token}}'),
    items: [
      authorized('unresolved', undefined, 'Bearer {{token}}'),
      post('login', '/json', {
        auth: { type: 'noauth' },
        test: `pm.environment.set('token', pm.response.json().state)`,
      }),
      authorized('resolved', undefined, 'Bearer open'),
      authorized('empty', undefined, undefined, { pre: `pm.environment.set('token', '')` }),
    ],
    verdicts: Array(4).fill(passed),
  },
  'auth replaces an Authorization header': {
    auth: bearer('t-1'),
    items: [
      authorized('replaced', undefined, 'Bearer t-1', { headers: { Authorization: 'Token header' } }),
      authorized('noauth', { type: 'noauth' }, 'Token header', {
        headers: { Authorization: 'Token header' },
      }),
      authorized('empty token', bearer(''), 'Token header', { headers: { Authorization: 'Token header' } }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a pre-request script changes the auth': {
    items: [
      authorized('a', bearer('stored'), 'Bearer script', {
        pre: `pm.request.auth.use('bearer', { token: 'script' })`,
      }),
    ],
    verdicts: [passed],
  },
  basic: {
    variables: { password: 'pä:ss' },
    items: [
      authorized('both', auth('basic', { username: 'ann', password: '{{password}}' }), basic('ann:pä:ss')),
      authorized('no password', auth('basic', { username: 'ann' }), basic('ann:')),
      authorized('neither', auth('basic', {}), basic(':')),
      get('in the URL', `http://ann:pw@127.0.0.1:${PORT}/echo`, { test: sends(basic('ann:pw')) }),
    ],
    verdicts: Array(4).fill(passed),
  },
  'version 2.0 stores auth as an object': {
    version: '2.0.0',
    auth: { type: 'bearer', bearer: { token: 't0ken' } },
    items: [
      authorized('bearer', undefined, 'Bearer t0ken'),
      authorized(
        'basic',
        { type: 'basic', basic: LOGIN, bearer: { token: 'left over' } },
        basic('ann:open sesame'),
      ),
      get('key', '{{base}}/echo', {
        auth: { type: 'apikey', apikey: { key: 'X-Key', value: 'k' } },
        test: echoed(`headers['x-key']`, 'k'),
      }),
    ],
    verdicts: [passed, passed, passed],
  },
  'an API key in a header': {
    variables: { key: 'k1' },
    auth: auth('apikey', { key: 'X-Key', value: '{{key}}' }),
    items: [
      get('added', '/echo', { test: echoed(`headers['x-key']`, 'k1') }),
      get('replaces', '/echo', { headers: { 'x-key': 'old' }, test: echoed(`headers['x-key']`, 'k1') }),
    ],
    verdicts: [passed, passed],
  },
  'an API key in the query': {
    auth: auth('apikey', { key: 'key', value: 'a b&c+d', in: 'query' }),
    items: [get('added', '/echo?a=1'), get('replaces', '/echo?key=old&a=1')],
    verdicts: [passed, passed],
    calls: ['GET /echo?a=1&key=a%20b%26c+d', 'GET /echo?a=1&key=a%20b%26c+d'],
  },
  'OAuth 2 sends its saved token': {
    items: [
      authorized('default', auth('oauth2', { accessToken: 't0ken' }), 'Bearer t0ken'),
      authorized(
        'prefix',
        auth('oauth2', { accessToken: 't0ken', addTokenTo: 'header', headerPrefix: 'Token' }),
        'Token t0ken',
      ),
      authorized('no prefix', auth('oauth2', { accessToken: 't0ken', headerPrefix: '' }), 't0ken'),
      get('query', '/echo?a=1', {
        auth: auth('oauth2', { accessToken: 't0ken', addTokenTo: 'queryParams' }),
        test: [sends(undefined), echoed('url', '/echo?a=1&access_token=t0ken')],
      }),
    ],
    verdicts: Array(4).fill(passed),
  },
  'OAuth 2 fetches no token': {
    items: [
      authorized(
        'a',
        auth('oauth2', {
          grant_type: 'client_credentials',
          accessTokenUrl: '{{base}}/token',
          clientId: 'c',
          clientSecret: 's3cret',
        }),
        undefined,
      ),
    ],
    verdicts: [passed],
    calls: ['GET /echo'],
  },
  'Digest answers a challenge': {
    items: [
      get('get', '/digest/MD5?a=1', { auth: auth('digest', LOGIN), test: status(200) }),
      post('post', '/digest/MD5', {
        auth: auth('digest', LOGIN),
        body: raw('text'),
        test: [status(200), echoed('body', 'text')],
      }),
      get('SHA-256', '/digest/SHA-256', {
        auth: auth('digest', { ...LOGIN, algorithm: 'SHA-256' }),
        test: status(200),
      }),
    ],
    verdicts: [passed, passed, passed],
  },
  'inherited Digest': {
    auth: auth('digest', LOGIN),
    items: [
      get('first', '/digest/MD5', { test: status(200) }),
      get('second', '/digest/MD5', { test: status(200) }),
    ],
    verdicts: [passed, passed],
  },
  'Digest with a wrong password, or without a retry': {
    items: [
      get('wrong', '/digest/MD5', {
        auth: auth('digest', { ...LOGIN, password: 'an0ther' }),
        test: status(200),
      }),
      get('no retry', '/digest/MD5', {
        auth: auth('digest', { ...LOGIN, disableRetryRequest: true }),
        test: status(401),
      }),
    ],
    verdicts: [failed, passed],
  },
  'AWS signs the query and the body': {
    auth: aws(),
    test: status(200),
    items: [
      get('query', '/aws/orders?b=2&a=x y'),
      post('raw', '/aws', { body: raw('{"a":"é"}', 'json'), headers: { 'X-Id': '7' } }),
      post('form', '/aws', { body: urlencoded({ a: 'b c' }) }),
      get('wrong key', '/aws', { auth: aws({ secretKey: 'an0ther' }) }),
    ],
    verdicts: [passed, passed, passed, failed],
  },
  'AWS with a session token, for S3 and with defaults': {
    test: status(200),
    items: [
      get('session', '/aws', {
        auth: aws({ sessionToken: 'sess1on' }),
        test: echoed(`headers['x-amz-security-token']`, 'sess1on'),
      }),
      post('s3', '/aws/a b', { auth: aws({ service: 's3' }), body: raw('text') }),
      get('defaults', '/aws', { auth: auth('awsv4', AWS_KEYS) }),
    ],
    verdicts: [passed, passed, passed],
  },
})
