import { readFileSync } from 'node:fs'
import express from 'express'
import { beforeAll, describe, expect, it } from 'vitest'
import createApp from '../../../fixtures/demo/api/app.ts'
import { generateScripts } from '../../../src/openapi/generate/index.ts'
import { operationsOf } from '../../../src/openapi/operations.ts'
import { Router } from '../../../src/openapi/router.ts'
import { DEMO_DOCUMENT, notPassed, readDocument, runGenerated } from '../../support/openapi.ts'

let document
let generated

beforeAll(async () => {
  document = await readDocument(DEMO_DOCUMENT)
  generated = generateScripts(document)
})

/** The demo behind a middleware. All files share it, as they would a real server. */
function wrapped(middleware) {
  const app = express().use(middleware, createApp())
  return () => app
}

describe('the scripts generated for the demo', () => {
  it('are one file per tag, with nothing skipped and nothing taken from the environment', () => {
    expect([...generated.files.keys()]).toEqual([
      'accounts.test.json',
      'products.test.json',
      'orders.test.json',
    ])
    expect(generated).toMatchObject({ operations: 11, skipped: 0 })
    expect([...generated.files.values()].join()).not.toContain('{env:')
  })

  it('pass unedited, twice against one server, and call every operation', async () => {
    const operations = operationsOf(document)
    const router = new Router(operations)
    const called = new Set()
    const app = wrapped(({ method, url }, _, next) => {
      called.add(router.find(method, `http://localhost${url}`))
      next()
    })
    for (const _ of ['first', 'second'])
      expect(notPassed(await runGenerated(generated, { app, openapi: DEMO_DOCUMENT }))).toEqual([])
    expect(operations.filter((each) => !called.has(each)).map(({ path }) => path)).toEqual([])
  })

  it('read as a person would write them', () => {
    expect(generated.files.get('orders.test.json')).toMatchInlineSnapshot(`
      "[
        { "name": "bearer.template", "auth": { "bearer": "{token}" } },
        {
          "name": "Sign up",
          "env": { "email": "user-{=unique()}@example.com", "password": "Sample-pass-1-{=unique()}" },
          "POST": "/accounts",
          "body": { "email": "{email}", "name": "Demo Buyer", "password": "{password}" },
          "openapi": false,
          "assert": { "status": "2xx" }
        },
        {
          "name": "Log in",
          "POST": "/login",
          "body": { "email": "{email}", "password": "{password}" },
          "openapi": false,
          "bind": { "jsonPath": { "token": "$.token" } },
          "assert": { "status": "2xx" }
        },
        {
          "name": "With a new order",
          "scripts": [
            {
              "name": "Place an order",
              "template": "bearer",
              "POST": "/orders",
              "body": { "lines": [{ "sku": "A7", "quantity": 1 }] },
              "bind": { "jsonPath": { "newOrderId": "$.id" } },
              "assert": { "status": 201 }
            },
            {
              "name": "GET /orders",
              "scripts": [
                {
                  "name": "List the caller's orders",
                  "template": "bearer",
                  "if": "'{token|}' != ''",
                  "GET": "/orders",
                  "assert": { "status": 200 }
                }
              ]
            },
            {
              "name": "GET /orders/{id}",
              "scripts": [
                {
                  "name": "Read an order",
                  "template": "bearer",
                  "GET": "/orders/{newOrderId}",
                  "assert": { "status": 200 }
                }
              ]
            },
            {
              "name": "PATCH /orders/{id}",
              "scripts": [
                {
                  "name": "Change an order's note",
                  "template": "bearer",
                  "PATCH": "/orders/{newOrderId}",
                  "body": { "note": "Leave it at the stage door" },
                  "assert": { "status": 200 }
                }
              ]
            },
            {
              "name": "Cancel an order",
              "template": "bearer",
              "cleanup": true,
              "DELETE": "/orders/{newOrderId}",
              "assert": { "status": 204 }
            }
          ]
        },
        {
          "name": "GET /orders/feed",
          "scripts": [
            {
              "name": "Follow the caller's orders",
              "template": "bearer",
              "GET": "/orders/feed",
              "open": "stream",
              "assert": { "status": 200 }
            }
          ]
        }
      ]
      "
    `)
  })

  it('are the same each time', async () => {
    expect(generateScripts(await readDocument(DEMO_DOCUMENT))).toEqual(generated)
  })
})

it("the demo's document has every route of the demo, and no other", () => {
  const routesOf = ({ stack = [] }) =>
    stack.flatMap(({ route, handle }) =>
      route
        ? Object.keys(route.methods).map(
            (method) => `${method.toUpperCase()} ${route.path.replace(/:(\w+)/g, '{$1}')}`,
          )
        : routesOf(handle),
    )
  const documented = operationsOf(document).map(({ method, path }) => `${method} ${path}`)
  expect(documented.toSorted()).toEqual(routesOf(createApp().router).toSorted())
})

const FAULTS = [
  {
    fault: 'a missing field',
    call: /^GET \/orders\/\d+$/,
    change: (order) => ({ ...order, totalCents: undefined }),
    test: 'Read an order',
    says: '$.totalCents is missing',
    pointsAt: 'required: [id, totalCents, note]',
  },
  {
    fault: 'a wrong type',
    call: /^GET \/products$/,
    change: (page) => ({ ...page, items: page.items.with(1, { ...page.items[1], priceCents: '850' }) }),
    test: 'List the products',
    says: '$.items[1].priceCents must be integer, but is "850"',
    pointsAt: 'type: integer }',
  },
  {
    fault: 'an undocumented status',
    call: /^PATCH /,
    change: (order, response) => (response.status(202), order),
    test: "Change an order's note",
    says: 'The status 202 is not documented. Expected 200, 400, 401, 404 or 422.',
    pointsAt: 'responses:',
  },
  {
    fault: 'a wrong media type',
    call: /^GET \/products\/A7$/,
    change: (product, response) => (response.type('text/html'), product),
    test: 'Read a product',
    says: 'The media type "text/html" is not documented. Expected application/json.',
    pointsAt: 'content:',
  },
  {
    fault: 'a leaked write-only field',
    call: /^GET \/accounts\/me$/,
    change: (account) => ({ ...account, password: 'kept in the clear' }),
    test: "Read the caller's account",
    says: '$.password is writeOnly, so it must not be in a response',
    pointsAt: 'writeOnly: true }',
  },
]

it.each(FAULTS)('the contract alone catches $fault', async ({ call, change, test, says, pointsAt }) => {
  const app = wrapped(({ method, url }, response, next) => {
    const send = response.json.bind(response)
    if (call.test(`${method} ${url}`)) response.json = (body) => send(change(body, response))
    next()
  })
  // Without even the statuses, nothing but the contract can fail.
  const bare = (content) => JSON.parse(content, (key, value) => (key === 'assert' ? undefined : value))
  const files = [...generated.files].map(([name, content]) => [name, bare(content)])
  expect(notPassed(await runGenerated({ files }, { app }))).toEqual([])

  const failed = (await runGenerated({ files }, { app, openapi: DEMO_DOCUMENT })).filter(
    ({ status }) => status === 'failed',
  )
  expect(failed.map(({ name }) => name.split(' > ').at(-1))).toEqual([test])
  const breach = failed[0].message.split('\n').find((line) => line.includes(says))
  expect(breach, failed[0].message).toMatch(/openapi\.yaml:\d+:\d+\)$/)
  const [line, column] = /(\d+):(\d+)\)$/.exec(breach).slice(1).map(Number)
  expect(
    readFileSync(DEMO_DOCUMENT, 'utf8')
      .split('\n')
      [line - 1].slice(column - 1),
  ).toBe(pointsAt)
})
