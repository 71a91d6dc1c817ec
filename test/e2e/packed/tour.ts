import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { configs, type Files, REPO } from '../../support/project.ts'

const USER = { email: 'tour@example.test', name: 'Tour', password: 'a long enough one' }

/** A folder that uses each part which is loaded on demand, against the demo API at `url`, with no `app`. */
export function tour(url: string): Files {
  const product = `${url}/products/A7`
  const files = {
    ...configs({
      baseUrl: url,
      include: '*.{test.json,suite.json,yaml}',
      exclude: 'openapi.yaml',
      openapi: 'openapi.yaml',
      record: 'har',
      formats: { okapi: { servers: 'servers.json' } },
    }),
    'openapi.yaml': readFileSync(join(REPO, 'fixtures/demo/openapi.yaml')),
    'setup.test.json': [
      { POST: '/accounts', body: USER },
      { POST: '/login', body: USER },
    ],
    'teardown.test.json': { name: 'goodbye', GET: '/accounts/me' },
    'rows.csv': 'sku\nA7\nB2\n',
    'native.test.json': [
      { name: 'cookie from setup', GET: '/accounts/me', assert: { match: { email: { $format: 'email' } } } },
      { name: 'row {sku}', each: '@rows.csv', GET: '/products/{sku}', assert: { snapshot: true } },
      { name: 'xml', env: { a: '<a>1</a>' }, assert: { xpath: { '/a': 1 }, from: 'a' } },
      { name: 'fails', POST: '/login', body: USER, assert: { jsonPath: { token: 'other' } } },
    ],
    'native.yaml': 'name: yaml\nGET: /products\n',
    'bozr.suite.json': [
      { name: 'bozr', calls: [{ on: { method: 'GET', url: product }, expect: { statusCode: 200 } }] },
    ],
    'servers.json': { shop: { host: url } },
    'okapi.test.json': {
      tests: [
        { name: 'okapi', server: 'shop', method: 'GET', endpoint: product, expected: { statuscode: 200 } },
      ],
    },
    'rest-tests.test.json': {
      name: 'rest-tests',
      request: { url: product },
      condition: { status: { eq: 200 } },
    },
    'rest-test.yaml': `type: suite\nname: s\nglobal: {}\ncases:\n- desc: rest-test\n  request: { url: "${product}" }\n  response: { code: 200 }\n`,
    'restest.yaml': `restest:\n  steps:\n  - uri: "${product}"\n    expected_response: { sku: "{{#if baseUrl}}A7{{/if}}" }\n`,
  }
  return Object.fromEntries(Object.entries(files).map(([name, content]) => [`tour/${name}`, content]))
}
