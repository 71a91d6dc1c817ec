import { expect, it } from 'vitest'
import { runSuite, serveDemo } from '../../support/formats.ts'

const WRONG = `wrong_price:
  steps:
    - template: sign_up
      payload: { email: gaffer@example.test }
      expected_status: 200
    - uri: /products
wrong_name:
  steps:
    - template: tape
      expected_response: { priceCents: 850 }
tape:
  uri: /products/B2
  expected_response:
    name: Duct tape
`

it.each(['vitest', 'jest'] as const)('runs a restest suite under %s', async (host) => {
  const shop = await serveDemo()
  const options = {
    include: '*.yaml',
    baseUrl: shop,
    vars: { shop },
    headers: { Authorization: `Basic ${btoa('grip@example.test:dolly-track-9')}` },
    formats: { restest: { templates: 'templates.yaml' } },
  }
  const { tests, fileErrors, exitCode, output } = await runSuite(host, 'restest', options, {
    'wrong.yaml': WRONG,
  })

  expect(fileErrors).toEqual({})
  expect(tests.map(({ status, line, name }) => `${status} ${line} ${name}`)).toEqual([
    'passed 11 catalogue > first_page > GET {{shop}}/products?size=2',
    'passed 18 catalogue > first_page > GET {{shop}}{{responses.[0].links.[1].href}}',
    'passed 26 catalogue > one_product > GET {{shop}}/products/A7',
    'passed 28 catalogue > one_product > GET {{shop}}/products/{{responses.[0].sku}}0',
    'passed 5 orders > order_and_cancel > POST {{shop}}/accounts',
    'passed 6 orders > order_and_cancel > POST {{shop}}/orders',
    'passed 13 orders > order_and_cancel > PATCH {{shop}}/orders/{{responses.[1].id}}',
    'passed 20 orders > order_and_cancel > DELETE {{shop}}/orders/{{responses.[1].id}}',
    'passed 27 orders > short_password > POST {{shop}}/accounts',
    'skipped 1 templates > templates',
    'failed 3 wrong > wrong_price > POST {{shop}}/accounts',
    'skipped 6 wrong > wrong_price > GET /products',
    'failed 9 wrong > wrong_name > GET /products/B2',
  ])
  const [status, body] = tests.flatMap(({ messages }) => messages)
  expect(status).toMatch(/Expected status 200, but got 201[^]*wrong\.yaml:5:7/)
  expect(body).toMatch(/Expected \$\.[^]*wrong\.yaml:14:5/)
  expect(output).toMatch(/- +"\$\.name": "Duct tape",\n *\+ +"\$\.name": "Gaffer tape"/)
  expect(output).not.toContain('dolly-track-9')
  expect(exitCode).toBe(1)
})
