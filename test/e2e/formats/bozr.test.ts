import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { REPO } from '../../support/project.ts'
import { runSuite, serveDemo } from '../../support/formats.ts'

const failing = `[{ "name": "wrong price", "calls": [
  { "on": { "method": "GET", "url": "/products/A7" },
    "expect": { "bodyPath": {
      "priceCents": 1 } } },
  { "on": { "method": "GET", "url": "/products" }, "expect": { "statusCode": 200 } }
] }]`

it.for(['vitest', 'jest'] as const)('runs a bozr suite under %s', async (host) => {
  const options = { baseUrl: await serveDemo(), include: ['**/*.suite.json', '**/*.xsuite.json'] }
  const { tests, exitCode, fileErrors } = await runSuite(host, 'bozr', options, {
    'wrong.suite.json': failing,
  })

  expect(fileErrors).toEqual({})
  expect(tests.filter(({ status }) => status === 'passed')).toHaveLength(12)
  expect(
    tests.filter(({ status }) => status !== 'passed').map(({ title, status }) => [title, status]),
  ).toEqual([
    ['searches by name', 'skipped'],
    ['refunds an order', 'skipped'],
    ['GET /products/A7', 'failed'],
    ['GET /products', 'skipped'],
  ])
  expect(exitCode).toBe(1)

  const failure = tests.find(({ status }) => status === 'failed')
  expect(failure.line).toBe(2)
  expect(failure.messages.join()).toContain(
    'Expected the number 1 at "priceCents", but found the number 1999.',
  )
  expect(failure.messages.join()).toContain('wrong.suite.json:4:7')

  // A case or a call opens on the line above its title.
  const lines = readFileSync(join(REPO, 'fixtures/formats/bozr/orders.suite.json'), 'utf8').split('\n')
  const orders = tests.filter(({ file }) => file === 'orders.suite.json')
  expect(orders).toHaveLength(6)
  for (const { line, title } of orders) expect(lines[line]).toContain(`"${title}"`)
})
