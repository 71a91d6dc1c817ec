import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import {
  answers,
  generate,
  integer,
  json,
  notPassed,
  openapi,
  record,
  ref,
  runGenerated,
  text,
} from '../../support/openapi.ts'

async function run(document, answer, options) {
  const server = await serve(answer)
  const generated = await generate(document)
  return {
    ...server,
    ...generated,
    tests: await runGenerated(generated, { baseUrl: server.url, ...options }),
  }
}

const withId = answers(record({ id: integer }))
const item = { get: {}, delete: {} }

describe('ids', () => {
  const nested = openapi({
    '/films/{film}/scenes/{scene_id}': {
      delete: {},
      put: { requestBody: json(record({ id: integer })) },
      get: {},
    },
    '/films/{id}/scenes': { post: answers(record({ data: record({ id: integer }) })) },
    '/films/{id}': item,
    '/films': { post: { ...withId, requestBody: json({ properties: { id: integer, title: text } }) } },
  })
  const ids = () => ({ id: 7, data: { id: 8 } })

  it('chain create, read, update and delete through nested resources', async () => {
    const { calls, requests, tests } = await run(nested, ids)
    expect(notPassed(tests)).toEqual([])
    expect(calls()).toEqual([
      ...['POST /films', 'POST /films/7/scenes', 'GET /films/7/scenes/8', 'PUT /films/7/scenes/8'],
      ...['DELETE /films/7/scenes/8', 'GET /films/7', 'DELETE /films/7'],
    ])
    expect([0, 3].map((index) => JSON.parse(requests[index].body))).toEqual([{ title: 'string' }, { id: 8 }])
  })

  it('are cleaned up after a failure, which skips only what depends on it', async () => {
    const { calls, tests } = await run(nested, ({ url }, response) =>
      url.endsWith('scenes') ? response.writeHead(500).end() : ids(),
    )
    expect(calls()).toEqual(['POST /films', 'POST /films/7/scenes', 'GET /films/7', 'DELETE /films/7'])
    expect(statuses(tests).filter((status) => status === 'failed')).toHaveLength(1)
  })

  it('of another tag are created and removed by the file that refers to them', async () => {
    const { calls, requests } = await run(
      openapi({
        '/roles': { post: { ...withId, requestBody: json(record({ actorId: integer })) } },
        '/roles/{id}': { delete: {} },
        '/actors': { post: withId },
        '/actors/{id}': { delete: {} },
      }),
      ({ url }) => ({ id: url.length }),
    )
    expect(calls().slice(2)).toEqual(['POST /actors', 'POST /roles', 'DELETE /roles/6', 'DELETE /actors/7'])
    expect(JSON.parse(requests[3].body)).toEqual({ actorId: 7 })
  })

  it('are names where the parameter is text and the id a number', async () => {
    const team = answers(record({ id: integer, slug: text }))
    const parameters = [{ in: 'path', name: 'team', schema: text }]
    const paths = { '/teams': { post: team }, '/teams/{team}': { parameters, get: team } }
    expect((await run(openapi(paths), () => ({ id: 1, slug: 'grips' }))).calls()).toEqual([
      'POST /teams',
      'GET /teams/grips',
    ])
  })

  it('come from Location when the body has none', async () => {
    const post = { responses: { 201: { headers: { Location: {} } } } }
    const { calls } = await run(
      openapi({ '/films': { post }, '/films/{id}': item }),
      ({ method }, response) =>
        response.writeHead(method === 'POST' ? 201 : 200, { Location: '/v1/films/a9?new=1' }).end(),
    )
    expect(calls()).toEqual(['POST /films', 'GET /films/a9', 'DELETE /films/a9'])
  })

  it.each([
    ['text', text, /^string-.+/],
    ['a number', integer, /^\d{7,10}$/],
  ])('are made up when the request chooses them, as %s', async (_, code, pattern) => {
    const paths = { '/films': { post: { requestBody: json(record({ code })) } }, '/films/{code}': item }
    const { calls, requests } = await run(openapi(paths))
    const chosen = JSON.parse(requests[0].body).code
    expect(String(chosen)).toMatch(pattern)
    expect(calls()).toEqual(['POST /films', `GET /films/${chosen}`, `DELETE /films/${chosen}`])
  })

  it('are made up for a PUT that creates', async () => {
    const { calls } = await run(
      openapi({ '/films/{code}': { ...item, put: { responses: { 200: {}, 201: {} } } } }),
    )
    expect(calls().join()).toMatch(/^PUT (\/films\/string-.+),GET \1,DELETE \1$/)
  })

  it('from a list are read, but never changed or deleted', async () => {
    const list = answers({ type: 'array', items: record({ id: integer }) })
    const paths = { '/films': { get: list }, '/films/{id}': { ...item, patch: {} } }
    const { calls, skipped } = await run(openapi(paths), () => [{ id: 3 }])
    expect([calls(), skipped]).toEqual([['GET /films', 'GET /films/3'], 1])
  })

  it('link a plural collection to its singular item', async () => {
    const post = answers(record({ silenceID: text }))
    const paths = { '/silences': { post }, '/silence/{silenceID}': item }
    const { calls } = await run(openapi(paths), () => ({ silenceID: 'a1' }))
    expect(calls().slice(0, 3)).toEqual(['POST /silences', 'GET /silence/a1', 'DELETE /silence/a1'])
  })

  it('follow a slug that an update changes', async () => {
    const write = { ...answers(record({ slug: text })), requestBody: json(record({ title: text })) }
    const paths = { '/films': { post: write }, '/films/{slug}': { put: write, ...item } }
    const { calls } = await run(openapi(paths), ({ method }) => ({ slug: method }))
    expect(calls()).toEqual(['POST /films', 'GET /films/POST', 'PUT /films/POST', 'DELETE /films/PUT'])
  })

  it('are not needed by a list, which runs even if nothing could be created', async () => {
    const paths = { '/films': { post: withId, get: {} }, '/films/{id}': item }
    const { tests } = await run(openapi(paths), ({ method }, response) =>
      method === 'POST' ? response.writeHead(500).end() : [],
    )
    expect(statuses(tests)).toEqual(['failed', 'passed', 'skipped', 'skipped'])
  })
})

describe('links', () => {
  const tags = ['shop']
  const linking = (links) => ({ tags, responses: { 201: { links } } })
  const query = (name) => ({ in: 'query', name, required: true, schema: text })

  it('give the id of what a POST creates, but make nothing else ours to delete', async () => {
    const paths = {
      '/checkout': {
        post: linking({
          order: { operationId: 'order', parameters: { id: '$response.body#/data/ref' } },
          buyer: {
            operationRef: '#/paths/~1buyers~1{id}/get',
            parameters: { 'path.id': '$response.body#/buyerId' },
          },
          gone: {
            operationRef: '#/paths/~1buyers~1{id}/delete',
            parameters: { id: '$response.body#/buyerId' },
          },
        }),
      },
      '/orders/{id}': { get: { tags, operationId: 'order' }, delete: { tags } },
      '/buyers/{id}': { get: { tags }, delete: { tags } },
    }
    const { calls, skipped } = await run(openapi(paths), (_, response) =>
      response.writeHead(response.req.method === 'POST' ? 201 : 200).end('{"data":{"ref":"r1"},"buyerId":4}'),
    )
    expect(calls()).toEqual(['POST /checkout', 'GET /orders/r1', 'GET /buyers/4', 'DELETE /orders/r1'])
    expect(skipped).toBe(1)
  })

  it('take values from headers, the request and constants', async () => {
    const parameters = {
      a: '$response.header.X-Job',
      b: '$request.body#/size',
      c: '$request.query.mode',
      d: 'job-{$response.header.X-Job}',
      e: '{baseUrl}',
    }
    const post = {
      ...linking({ result: { operationId: 'result', parameters } }),
      parameters: [{ ...query('mode'), example: 'fast' }],
      requestBody: json(record({ size: integer })),
    }
    const get = { tags, operationId: 'result', parameters: Object.keys(parameters).map(query) }
    const { calls } = await run(openapi({ '/results': { get }, '/jobs': { post } }), (_, response) =>
      response.writeHead(201, { 'X-Job': 'j9' }).end(),
    )
    expect(calls()).toEqual(['POST /jobs?mode=fast', 'GET /results?a=j9&b=1&c=fast&d=job-j9&e=%7BbaseUrl%7D'])
  })
})

describe('a parameter that nothing supplies', () => {
  const document = openapi({
    '/studios/{studio}': { get: {}, delete: {} },
    '/studios/{studio}/logo': { put: {}, delete: {} },
    '/studios/{studio}/films': { post: withId },
    '/studios/{studio}/films/{id}': item,
    '/studios/{studio}/stages/{id}': { get: {} },
    '/studios/search': { get: { parameters: [{ in: 'query', name: 'owner_id', required: true }] } },
  })

  it('is a variable, and its tests skip with its name', async () => {
    const { tests, requests, variables } = await run(document, undefined, { vars: { newFilmId: 1 } })
    expect(requests).toEqual([])
    expect(tests.filter(({ message }) => message.includes('{studio|}'))).toHaveLength(6)
    expect(variables).toEqual([
      { name: 'studio', uses: 6, waiting: 2 },
      { name: 'stageId', uses: 1, waiting: 1 },
      { name: 'ownerId', uses: 1, waiting: 0 },
    ])
  })

  it('once set, leads to no DELETE but that of what the script created', async () => {
    const { calls } = await run(document, () => ({ id: 7 }), {
      vars: { studio: 'a', stageId: 2, ownerId: 3 },
    })
    expect(calls()).toEqual([
      ...[
        'POST /studios/a/films',
        'GET /studios/a/films/7',
        'DELETE /studios/a/films/7',
        'PUT /studios/a/logo',
      ],
      ...['GET /studios/a', 'GET /studios/a/stages/2', 'GET /studios/search?owner_id=3'],
    ])
  })
})

describe('authentication', () => {
  const secured = (securitySchemes, paths = {}) =>
    openapi(
      { '/films': { get: {} }, ...paths },
      {
        components: { securitySchemes },
        security: [Object.fromEntries(Object.keys(securitySchemes).map((name) => [name, []]))],
      },
    )
  const bearer = { type: 'http', scheme: 'Bearer' }
  const key = (place) => ({ type: 'apiKey', in: place, name: 'key' })
  const useEnvironment = (variables) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
    onTestFinished(() => void vi.unstubAllEnvs())
  }

  it.each([
    [{ token: bearer }, { headers: { authorization: 'Bearer t0ken' } }],
    [{ token: { type: 'oauth2' } }, { headers: { authorization: 'Bearer t0ken' } }],
    [
      { staff: { type: 'http', scheme: 'basic' } },
      { headers: { authorization: `Basic ${btoa('ann:s3cret')}` } },
    ],
    [{ apiKey: key('query') }, { url: '/films?key=k3y' }],
    [{ apiKey: key('cookie') }, { headers: { cookie: 'key=k3y' } }],
    [{ apiKey: key('header'), token: bearer }, { headers: { key: 'k3y', authorization: 'Bearer t0ken' } }],
  ])('takes %j from the environment', async (schemes, request) => {
    useEnvironment({
      API_TOKEN: 't0ken',
      API_KEY: 'k3y',
      API_STAFF_USER: 'ann',
      API_STAFF_PASSWORD: 's3cret',
    })
    expect((await run(secured(schemes))).requests).toMatchObject([request])
  })

  it('is left off the operations that need none, whatever the scheme is named', async () => {
    useEnvironment({ API_IMPLICIT: 't0ken' })
    const { requests } = await run(
      secured({ implicit: bearer }, { '/films/open': { get: { security: [] } } }),
    )
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer t0ken', undefined])
  })

  const credentials = {
    tags: ['films'],
    security: [],
    requestBody: json(record({ user: record({ username: text, password: text }) })),
  }
  const login = {
    '/sessions': { post: { ...credentials, ...answers(record({ data: record({ access_token: text }) })) } },
  }
  const answer = () => ({ id: 5, data: { access_token: 'fresh' } })

  it('signs up and logs in first, and removes the user and logs out last', async () => {
    const users = {
      '/logout': { post: { tags: ['films'] } },
      '/users': { post: { ...credentials, ...withId } },
      '/users/{id}': { delete: { tags: ['films'] } },
    }
    const { calls, requests } = await run(secured({ token: bearer }, { ...login, ...users }), answer)
    expect(calls()).toEqual([
      'POST /users',
      'POST /sessions',
      'GET /films',
      'DELETE /users/5',
      'POST /logout',
    ])
    expect(JSON.parse(requests[1].body)).toEqual(JSON.parse(requests[0].body))
    expect(requests[2].headers.authorization).toBe('Bearer fresh')
  })

  it.each([
    ['The header must be:\n\n    Token xxxxxx.yyyyyyy.zzzzzz', 'Token fresh'],
    ['Token-based authentication with required prefix "Token"', 'Token fresh'],
    ['Send `Authorization: JWT <token>`.', 'JWT fresh'],
    ['Enter: Bearer {token}', 'Bearer fresh'],
    ['Token from the login. See [the guide](https://example.com).', 'Bearer fresh'],
    ['Standard OAuth2 token', 'Bearer fresh'],
  ])('puts the word before the token that %j asks for', async (description, header) => {
    useEnvironment({ API_USER: 'ann', API_PASSWORD: 's3cret' })
    const token = { type: 'apiKey', in: 'header', name: 'Authorization', description }
    const { requests } = await run(secured({ token }, login), answer)
    expect(requests[1].headers.authorization).toBe(header)
  })

  it('answers a Digest challenge', async () => {
    useEnvironment({ API_STAFF_USER: 'ann', API_STAFF_PASSWORD: 's3cret' })
    const { requests } = await run(
      secured({ staff: { type: 'http', scheme: 'digest' } }),
      ({ headers }, response) =>
        headers.authorization
          ? {}
          : response.writeHead(401, { 'WWW-Authenticate': 'Digest realm="r", nonce="n"' }).end(),
    )
    expect(requests[1].headers.authorization).toMatch(/^Digest username="ann"/)
  })

  it('gives {username} the new user, and another one to follow', async () => {
    const tags = ['films']
    const users = {
      '/users': { post: credentials },
      '/profiles/{username}': { get: { tags } },
      '/profiles/{username}/follow': { post: { tags }, delete: { tags } },
    }
    const { calls, requests } = await run(secured({ token: bearer }, { ...login, ...users }), answer)
    const [own, other] = requests
      .filter(({ url }) => url === '/users')
      .map(({ body }) => JSON.parse(body).user.username)
    expect(own).not.toBe(other)
    expect(calls().filter((call) => call.includes('/profiles'))).toEqual([
      `GET /profiles/${own}`,
      `POST /profiles/${other}/follow`,
      `DELETE /profiles/${other}/follow`,
    ])
  })

  it('logs in as a user from the environment where nobody can sign up', async () => {
    useEnvironment({ API_USER: 'ann', API_PASSWORD: 's3cret' })
    const { requests } = await run(secured({ token: bearer }, login), answer)
    expect(JSON.parse(requests[0].body)).toEqual({ user: { username: 'ann', password: 's3cret' } })
    expect(requests[1].headers.authorization).toBe('Bearer fresh')
  })
})

it.each([
  [{ 201: {}, 400: {} }, { assert: { status: 201 } }],
  [{ 200: {}, 204: {} }, { assert: { status: [200, 204] } }],
  [{ '2XX': {} }, { assert: { status: '2..' } }],
  [{ 404: {} }, { assert: { status: '2..' } }],
  [{ 302: {} }, { redirects: false, assert: { status: 302 } }],
])('asserts the success among %j', async (responses, keys) => {
  const { scripts } = await generate(openapi({ '/films': { get: { responses } } }))
  expect(scripts.films).toEqual([{ name: 'GET /films', GET: '/films', ...keys }])
})

it('sends a method that has no key of its own', async () => {
  expect((await run(openapi({ '/films': { trace: {} } }))).calls()).toEqual(['TRACE /films'])
})

it.each([
  [{ operationId: 'OrdersController_update' }, 'Update order'],
  [{ operationId: 'OrderLinesController_findAll' }, 'Find all order lines'],
  [{ operationId: 'AuthController_login' }, 'Login'],
  [{ operationId: 'getPetByIdUsingGET_1' }, 'Get pet by id'],
  [{ summary: 'list_films', operationId: 'a' }, 'List films'],
  [{ summary: 'Read the iOS build.', operationId: 'a' }, 'Read the iOS build'],
  [{ description: 'Lists the films. Newest first.' }, 'Lists the films'],
])('titles %j %j', async (get, title) => {
  expect((await generate(openapi({ '/films': { get } }))).scripts.films[0].name).toBe(title)
})

it.each([
  ['/films', 'https://example.com/api/', '/api'],
  ['/api/films', 'https://example.com/api', ''],
  ['/api/films', 'https://example.com', ''],
  ['/apis', '/api', '/api'],
])('for %s on the server %s, the base URL ends with %j', async (path, url, basePath) => {
  expect(await generate(openapi({ [path]: { get: {} } }, { servers: [{ url }] }))).toMatchObject({ basePath })
})

it('deletes what a PUT has put there, but not the account that a PUT has only changed', async () => {
  const both = { put: {}, delete: {} }
  const { calls } = await run(openapi({ '/me': both, '/me/avatar': both }))
  expect(calls()).toEqual(['PUT /me', 'PUT /me/avatar', 'DELETE /me/avatar'])
})

describe('a skipped test says why', () => {
  const post = (requestBody) => ({ '/films': { post: { requestBody } } })
  const components = {
    schemas: { Loop: record({ next: ref('Loop') }) },
    securitySchemes: { old: { type: 'http', scheme: 'negotiate' } },
  }

  it.each([
    [{ '/films/{id}': { delete: {} } }, 'did not create'],
    [
      { '/films/{id}': { delete: { parameters: [{ in: 'path', name: 'id', example: 1 }] } } },
      'did not create',
    ],
    [{ '/films': { delete: {} } }, 'did not create'],
    [{ '/films': { get: { responses: { 101: {} } } } }, 'No success status is documented'],
    [{ '/films': { get: { security: [{ old: [] }] } } }, 'security scheme "old"'],
    [{ '/films': { get: { servers: [{ url: '/elsewhere' }] } } }, 'its own server'],
    [post({ content: { 'image/png': {} } }), 'The body is image/png'],
    [post(json(ref('Loop'))), '"next" must contain itself'],
    [post(json(ref('Gone'))), 'Cannot resolve the $ref'],
    [post(json(record({ code: { ...text, pattern: '^(?=.*x)(.)\\1y$' } }))), '"code" that matches the regex'],
    [
      post(json({ type: 'array', minItems: 100, items: { type: 'array', minItems: 100 } })),
      'would have over',
    ],
  ])('for %j', async (paths, reason) => {
    const { tests, requests, skipped } = await run(openapi(paths, { components, servers: [{ url: '/' }] }))
    expect(tests).toMatchObject([{ status: 'skipped', message: expect.stringContaining(reason) }])
    expect([requests, skipped]).toEqual([[], 1])
  })

  it('for what depends on one', async () => {
    const create = { ...withId, summary: 'Upload', requestBody: { content: { 'image/png': {} } } }
    const { tests } = await run(openapi({ '/films': { post: create }, '/films/{id}': { get: {} } }))
    expect(tests[1].message).toContain('{filmId|}')
  })
})

it('gives each tag a safe file name of its own, which is run as a script', async () => {
  const tags = [
    'Film Sets',
    'filmSets',
    'film-sets-2',
    '../up',
    'Setup',
    'teardown',
    'NUL',
    'tsconfig',
    '?',
    'straße',
    'STRASSE',
    'x'.repeat(300),
  ]
  const paths = tags.map((tag, index) => [`/${index}`, { get: { tags: [tag] } }])
  const { scripts, requests } = await run(
    openapi({ ...Object.fromEntries(paths), '/api/v2/cans': { get: {} } }),
  )
  expect(Object.keys(scripts)).toEqual([
    ...[
      'film-sets',
      'film-sets-2',
      'film-sets-2-2',
      'up',
      'api-setup',
      'api-teardown',
      'api-nul',
      'api-tsconfig',
    ],
    ...['api', 'strasse', 'strasse-2', 'x'.repeat(50), 'cans'],
  ])
  expect(requests).toHaveLength(tags.length + 1)
})
