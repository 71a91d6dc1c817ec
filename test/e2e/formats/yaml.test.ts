import { expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { serveDemo } from '../../support/formats.ts'

const SHOP = {
  'api/setup.test.yaml': `- POST: /accounts
  body: &ada { email: ada@example.test, name: Ada, password: lovelace-1815 }
- POST: /login
  body: *ada
  bind: { jsonPath: { token: $.token } }
`,
  'api/orders.test.yaml': `# Comments are fine.
- name: order
  POST: /orders
  auth: { bearer: '{token}' }
  body: '@order.yaml'
  assert: responseBody.totalCents == 3998
- '@browse.yml'
- name: product
  each:
    - { sku: A7 }
    - { sku: B2 }
  GET: /products/{sku}
`,
  'api/order.yaml': 'lines:\n  - { sku: A7, quantity: 2 }\n',
  'api/browse.yml': 'name: browse\nGET: /products\n',
  'api/wrong.test.yml':
    '- GET: /products/A7\n- GET: /products/B2\n  assert:\n    - status: 200\n    - responseBody.priceCents == 1\n',
  'api/broken.test.yaml': '- GET: /products\n- GET: /a\n   name: b\n',
  'api/unchosen.test.json': { GET: '/absent' },
}

it.each(['vitest', 'jest'] as const)('runs scripts in YAML under %s', async (host) => {
  const options = { include: 'api/*.test.{yaml,yml}', baseUrl: await serveDemo() }
  const project = createProject({ ...configs(options), ...SHOP })
  const { tests, output, exitCode } = await project.run(host, [
    host === 'vitest' ? '--includeTaskLocation' : '--testLocationInResults',
  ])
  const loaded = tests.filter(({ file }) => !file.includes('broken'))
  expect(loaded.map(({ status, line, name }) => `${status} ${line} ${name}`)).toEqual([
    'passed 2 orders > order',
    'passed 7 orders > browse > browse',
    'passed 8 orders > product',
    'passed 8 orders > product (2)',
    'passed 1 wrong > GET /products/A7',
    'failed 2 wrong > GET /products/B2',
  ])
  expect(loaded.at(-1).messages[0]).toMatch(/priceCents == 1[^]*wrong\.test\.yml:5:7/)
  expect(output).toMatch(/Invalid YAML[^]*broken\.test\.yaml:2:8/)
  expect(exitCode).toBe(1)
})
