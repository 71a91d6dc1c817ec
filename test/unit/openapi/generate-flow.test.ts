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

async function run(document, answer) {
  const server = await serve(answer)
  const generated = await generate(document)
  return { ...server, ...generated, tests: await runGenerated(generated, { baseUrl: server.url }) }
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
      ...['POST /films', 'POST /films/7/scenes', 'GET /films/7/scenes/8', 'GET /films/7'],
      ...['PUT /films/7/scenes/8', 'DELETE /films/7/scenes/8', 'DELETE /films/7'],
    ])
    expect([0, 4].map((index) => JSON.parse(requests[index].body))).toEqual([{ title: 'string' }, { id: 8 }])
  })

  it('are cleaned up after a failure', async () => {
    const { calls, tests } = await run(nested, ({ url }, response) =>
      url.endsWith('scenes') ? response.writeHead(500).end() : ids(),
    )
    expect(calls()).toEqual(['POST /films', 'POST /films/7/scenes', 'DELETE /films/7'])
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
    expect([calls(), skipped]).toEqual([['GET /films', 'GET /films/3'], 2])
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

describe('a skipped test says why', () => {
  const post = (requestBody) => ({ '/films': { post: { requestBody } } })
  const components = {
    schemas: { Loop: record({ next: ref('Loop') }) },
    securitySchemes: { old: { type: 'http', scheme: 'digest' } },
  }

  it.each([
    [{ '/films/{id}': { get: {} } }, 'No operation is known to create {id}'],
    [
      { '/films/{id}': { delete: { parameters: [{ in: 'path', name: 'id', example: 1 }] } } },
      'did not create',
    ],
    [{ '/films': { delete: {} } }, 'did not create'],
    [{ '/films': { trace: {} } }, 'cannot send TRACE'],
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
    expect(tests[1].message).toBe('{id} would come from "Upload", which cannot run.')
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
