import { OAuth2Server } from 'oauth2-mock-server'
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest'
import { serve } from '../../support/server.ts'
import { basic, failure, passes, useEnvironment } from '../../support/network/outcome.ts'

beforeEach(() => useEnvironment())

const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(String(body)))
const guarded = (admits) =>
  serve((request, response) => (admits(request) ? {} : response.writeHead(401).end()))

describe.each([
  ['bearer', (key) => ({ bearer: key }), ({ headers }) => headers.authorization === 'Bearer k+y/&=1'],
  [
    'a key in a header',
    (key) => ({ apiKey: key, header: 'X-Id' }),
    ({ headers }) => headers['x-id'] === 'k+y/&=1',
  ],
  [
    'a key in the query',
    (key) => ({ apiKey: key, query: 'k' }),
    ({ url }) => url === '/?a=1&k=k%2By%2F%26%3D1',
  ],
  [
    'basic',
    (key) => ({ basic: true, login: 'zoë', password: key }),
    ({ headers }) => headers.authorization === basic('zoë', 'k+y/&=1'),
  ],
])('%s', (_, auth, admits) => {
  it('passes', async () => {
    await passes({ GET: '/?a=1', auth: auth('k+y/&=1') }, { baseUrl: (await guarded(admits)).url })
  })

  it('is refused, without showing the credential', async () => {
    const message = await failure(
      { GET: '/?a=1', auth: auth('wrong-one') },
      { baseUrl: (await guarded(admits)).url },
    )
    expect(message).toContain('401 Unauthorized')
    expect(message).not.toContain('wrong-one')
  })
})

it('fails unsent for an empty token', async () => {
  const { url, requests } = await serve()
  expect(await failure({ GET: url, auth: { bearer: '{env:TOKEN}' } }, {}, { '.env': 'TOKEN=' })).toContain(
    'is empty',
  )
  expect(requests).toEqual([])
})

it('turns inherited authentication off with false', async () => {
  const { url, requests } = await serve()
  await passes([
    { name: 'implicit.template', auth: { bearer: 'abcdef' } },
    { GET: url },
    { GET: url, auth: false },
  ])
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer abcdef', undefined])
})

it('takes a login and a password from the URL, whatever characters a variable gives them', async () => {
  const { port, requests } = await serve()
  await passes({ env: { a: 'me@x', b: 'p/w#d?@:' }, GET: `http://{a}:{b}@127.0.0.1:${port}/` })
  expect(requests[0].headers.authorization).toBe(basic('me@x', 'p/w#d?@:'))
})

describe('OAuth2', () => {
  const client = { oauth2: '/token', clientId: 'shop', clientSecret: 'cl1ent+s3' }
  const twice = (auth) => [1, 2].map((n) => ({ GET: `/${n}`, auth }))

  async function provider(answer = (_form, _request): object | undefined => ({})) {
    const grants = []
    const server = await serve((request, response) => {
      if (request.url !== '/token') return {}
      grants.push(formOf(request))
      const extra = answer(formOf(request), request)
      if (!extra) return response.writeHead(401).end('{"error": "invalid_client"}')
      return { access_token: `issued-${grants.length}`, expires_in: 3600, ...extra }
    })
    const sent = () =>
      server.requests.filter(({ url }) => url !== '/token').map(({ headers }) => headers.authorization)
    return { ...server, grants, sent, options: { baseUrl: server.url } }
  }

  it('fetches a token for each set of params, and sends them with a refresh too', async () => {
    const { options, grants, sent } = await provider(({ audience }) =>
      audience === 'b' ? { expires_in: 0, refresh_token: 'again' } : {},
    )
    await passes(
      ['a', 'b', 'a', 'b'].map((audience) => ({ GET: '/', auth: { ...client, params: { audience } } })),
      options,
    )
    expect(grants).toEqual([
      { grant_type: 'client_credentials', audience: 'a' },
      { grant_type: 'client_credentials', audience: 'b' },
      { grant_type: 'refresh_token', refresh_token: 'again', audience: 'b' },
    ])
    expect(sent()).toEqual([1, 2, 1, 3].map((n) => `Bearer issued-${n}`))
  })

  it('fetches a token once by client credentials, and binds it', async () => {
    const { options, grants, sent, requests } = await provider()
    await passes(
      [...twice({ ...client, scope: ['a', 'b'] }), { assert: 'access_token == "issued-1"' }],
      options,
    )
    expect(grants).toEqual([{ grant_type: 'client_credentials', scope: 'a b' }])
    expect(requests[0].headers.authorization).toBe(basic('shop', 'cl1ent%2Bs3'))
    expect(sent()).toEqual(['Bearer issued-1', 'Bearer issued-1'])
  })

  it('uses the password grant, with a token for each user', async () => {
    const { options, grants, sent } = await provider()
    const as = (login) => ({ GET: '/', auth: { ...client, login, password: 'p&ss w' } })
    await passes([as('ann'), as('bob'), as('ann')], options)
    expect(grants[0]).toEqual({ grant_type: 'password', username: 'ann', password: 'p&ss w' })
    expect(sent()).toEqual(['Bearer issued-1', 'Bearer issued-2', 'Bearer issued-1'])
  })

  it.each([
    ['the same grant', () => ({ expires_in: 0 }), ['client_credentials']],
    ['the refresh token', () => ({ expires_in: '0', refresh_token: 'again' }), ['refresh_token']],
    [
      'the same grant when the refresh token is refused',
      (form) => (form.refresh_token ? undefined : { expires_in: 0, refresh_token: 'again' }),
      ['refresh_token', 'refresh_token', 'client_credentials'],
    ],
  ])('renews an expired token by %s', async (_, answer, later) => {
    const { options, grants, sent } = await provider(answer)
    await passes(twice(client), options)
    expect(grants.slice(1).map((grant) => grant.grant_type)).toEqual(later)
    expect(sent()).toEqual(['Bearer issued-1', `Bearer issued-${grants.length}`])
  })

  it('puts the token in a parameter, and under another name', async () => {
    const { options, calls, sent } = await provider()
    const auth = { ...client, parameter: 't', bindAccessToken: 'mine' }
    await passes({ GET: '/a', auth, assert: 'mine == "issued-1"' }, options)
    expect([calls()[1], sent()]).toEqual(['GET /a?t=issued-1', [undefined]])
  })

  it('moves the client into the body for a server that wants it there', async () => {
    const { options, sent } = await provider((form) => (form.client_secret === 'cl1ent+s3' ? {} : undefined))
    await passes({ GET: '/', auth: client }, options)
    expect(sent()).toEqual(['Bearer issued-2'])
  })

  it.each([
    ['clientId shop clientSecret hidden', [{ grant_type: 'client_credentials' }], 'issued-1'],
    [
      'login ann password pass1',
      [{ grant_type: 'password', username: 'ann', password: 'pass1' }],
      'issued-1',
    ],
    ['accessToken fixed', [], 'fixed'],
  ])('takes "%s" from .netrc', async (fields, expected, token) => {
    const { options, grants, sent } = await provider()
    await passes({ GET: '/', auth: { oauth2: '/token' } }, options, {
      '.netrc': `machine 127.0.0.1 ${fields}`,
    })
    expect([grants, sent()]).toEqual([expected, [`Bearer ${token}`]])
  })

  it.each([
    [() => undefined, /token request was rejected: 401[^]*invalid_client/],
    [() => ({ access_token: null }), /has no "access_token"/],
  ])('makes no call without a token (%#)', async (answer, expected) => {
    const { options, sent } = await provider(answer)
    const message = await failure({ GET: '/', auth: client }, options)
    expect(message).toMatch(expected)
    expect(message).not.toContain('cl1ent')
    expect(sent()).toEqual([])
  })

  it('gets signed tokens from oauth2-mock-server, and reports its refusal', async () => {
    const server = new OAuth2Server()
    await server.issuer.keys.generate('ES256')
    await server.start(0, '127.0.0.1')
    onTestFinished(() => server.stop())
    const auth = { ...client, oauth2: `http://127.0.0.1:${server.address().port}/token`, scope: 'read' }
    const { url, requests } = await serve()
    await passes(
      [auth, { ...auth, login: 'ann', password: 'pass1' }].map((each) => ({ GET: url, auth: each })),
    )
    const claims = requests.map(({ headers }) =>
      JSON.parse(String(Buffer.from(headers.authorization.split('.')[1], 'base64url'))),
    )
    expect(claims).toMatchObject([{ scope: 'read' }, { scope: 'read', sub: 'ann' }])

    server.service.once('beforeResponse', (answer) =>
      Object.assign(answer, { statusCode: 400, body: { error: 'invalid_scope' } }),
    )
    expect(await failure({ GET: url, auth })).toMatch(/rejected: 400[^]*invalid_scope/)
  })
})

describe('CAS', () => {
  /** Each service ticket is good once, for its own service. A granting ticket is good `uses` times. */
  async function cas(uses = Infinity) {
    const services = new Map()
    const left = new Map()
    let count = 0
    const server = await serve((request, response) => {
      const form = formOf(request)
      if (request.url === '/tickets') {
        if (form.username !== 'ann' || form.password !== 'p&ss-word') return response.writeHead(401).end()
        left.set(`/tickets/TGT-${++count}-grant`, uses)
        return response.writeHead(201, { Location: `${server.url}/tickets/TGT-${count}-grant` }).end()
      }
      if (request.url.startsWith('/tickets/')) {
        if (!(left.get(request.url) > 0)) return response.writeHead(404).end()
        left.set(request.url, left.get(request.url) - 1)
        services.set(`ST-${++count}-once`, form.service)
        return response.end(`ST-${count}-once\n`)
      }
      const [path, ticket] = request.url.split(/[?&]ticket=/)
      return services.get(ticket) === server.url + path && services.delete(ticket)
        ? {}
        : response.writeHead(403).end()
    })
    return {
      options: { baseUrl: server.url },
      logins: () => server.calls().filter((call) => call === 'POST /tickets').length,
    }
  }
  const auth = { cas: '/tickets', login: 'ann', password: 'p&ss-word' }
  const script = [
    { GET: '/a', auth },
    { GET: '/b', query: { q: 'x y' }, auth },
  ]

  it.each([
    ['once, with a ticket for each call', Infinity, 1],
    ['again when the granting ticket has expired', 1, 2],
  ])('logs in %s', async (_, uses, expected) => {
    const { options, logins } = await cas(uses)
    await passes(script, options)
    expect(logins()).toBe(expected)
  })

  it('takes the login from .netrc', async () => {
    const files = { '.netrc': 'machine 127.0.0.1 login ann password p&ss-word' }
    await passes({ GET: '/', auth: { cas: '/tickets' } }, (await cas()).options, files)
  })

  it('reports a refused login, and a refused ticket, without the password or a ticket', async () => {
    const login = await failure({ GET: '/', auth: { ...auth, password: 'not-it' } }, (await cas()).options)
    const ticket = await failure({ GET: '/', auth }, (await cas(0)).options)
    const call = await failure({ GET: '/', auth, assert: { status: 201 } }, (await cas()).options)
    expect(login).toContain('The CAS login was rejected: 401')
    expect(ticket).toContain('CAS returned no service ticket: 404')
    expect(login + ticket + call).not.toMatch(/not-it|ss-word|TGT-|ST-\d/)
  })
})
