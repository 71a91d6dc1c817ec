import { expect, it } from 'vitest'
import { serve } from '../../support/server.ts'
import { runSuite, serveDemo } from '../../support/formats.ts'

const FAILING = `

{
  "request": { "url": "\${shop.products}/@{sku.txt|1}" },
  "condition": {
    "body.name": { "eq": "Duct tape" },
    @{price.txt}
  }
}`

it.each(['vitest', 'jest'] as const)('runs a rest-tests suite, .tmpl files too, under %s', async (host) => {
  const [url, counter] = [await serveDemo(), await serve()]
  const numbers = Array(100).fill('${unique.global}').join()
  const numbered = `{"request": {"url": "${counter.url}", "method": "PUT", "payload": [${numbers}]}, "condition": {}}`
  const { tests, fileErrors, output } = await runSuite(
    host,
    'rest-tests',
    {
      include: '**/*-test.{json,tmpl}',
      baseUrl: url,
      vars: { 'shop.url': url, 'shop.products': '${shop.url}/products' },
      formats: { restTests: { sources: ['shared'] } },
    },
    {
      'wrong/failing-test.tmpl': FAILING,
      'wrong/sku.txt': 'A7\nB2\n',
      'wrong/price.txt': '"body.sku": {"eq": "B2"},\n"body.priceCents": {"lt": 100}\n',
      'x/1-test.tmpl': numbered,
      'x/2-test.tmpl': numbered,
    },
  )

  expect(fileErrors, output).toEqual({})
  expect(
    tests.map(({ name, status, line }) => `${status} ${line} ${name}`),
    output,
  ).toEqual([
    'passed 1 form-login-test > accounts > logs in with a form',
    'passed 1 register-test > accounts > registers crew-${unique.request}',
    'passed 1 first-page-test > catalogue > lists a page of products',
    'passed 1 head-test > head-test.json',
    'skipped 1 search-test > searches by name',
    'passed 1 place-test > orders > places an order',
    'passed 1 unknown-product-test > orders > refuses an unknown product',
    'failed 3 failing-test > failing-test.tmpl',
    'passed 1 1-test > 1-test.tmpl',
    'passed 1 2-test > 2-test.tmpl',
  ])
  const failure = tests.flatMap(({ messages }) => messages).join('\n')
  expect(failure).toContain('Expected body.name to equal "Duct tape", but body.name is "Gaffer tape".')
  expect(failure).toMatch(/failing-test\.tmpl:6:20/)
  expect(failure).toMatch(/price\.txt:2:21[^]*failing-test\.tmpl:7:5/)
  expect(new Set(counter.requests.flatMap(({ body }) => JSON.parse(String(body)))).size).toBe(200)
})
