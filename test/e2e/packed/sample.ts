import type { Files, HostName } from '../../support/project.ts'

export const STEPS = [1, 2, 3, 4, 5, 6]

const counting = STEPS.map(
  (n) => `  { "name": "step ${n}", "GET": "/next", "assert": { "json": { "count": ${n} } } }`,
)

const COMMON = {
  'src/app.ts': `
    import type { IncomingMessage, ServerResponse } from 'node:http'
    export default function createApp() {
      let count: number = 0
      return (request: IncomingMessage, response: ServerResponse): void => {
        response.setHeader('Content-Type', 'application/json')
        response.end(JSON.stringify(request.url === '/next' ? { count: ++count } : { colour: 'red' }))
      }
    }`,
  'src/plugin.ts': `
    import { definePlugin } from 'callsheet'
    export default definePlugin({
      assertions: { isOk: (_, { response, expect }) => { expect(response.status).toBe(200) } },
      functions: { twice: (value) => Number(value) * 2 },
    })`,
  'api/order.test.json': `[\n${counting.join(',\n')}\n]\n`,
  'api/mixed.test.json': `[
  // Each lazy dependency has to load from the installed package.
  { "name": "passes", "GET": "/", "assert": [{ "isOk": true }, { "schema": { "type": "object" } }, "twice(2) == 4"] },
  { "name": "is skipped", "GET": "/", "skip": true },
  { "name": "is skipped at run time", "GET": "/", "if": "1 > 2" },
  {
    "name": "fails",
    "GET": "/",
    "assert": { "json": { "colour": "blue" } }
  }
]
`,
  '.env': 'UNUSED=1\n',
}

const sources = (from: string) => ({
  'own.test.ts': `
    import { expect, it } from '${from}'
    it('is my own', () => { expect(1 + 1).toBe(2) })`,
  'loader.test.ts': `
    import * as host from '${from}'
    import { describeScripts } from 'callsheet'
    import app from './src/app'
    describeScripts(host, 'api', { app, plugins: ['src/plugin.ts'] })`,
})

const OPTIONS = `{ app: 'src/app.ts', plugins: ['src/plugin.ts'] }`

export function sample(host: HostName, jestConfig = {}): Files {
  if (host === 'vitest') {
    return {
      ...COMMON,
      ...sources('vitest'),
      'vitest.config.ts': `
        import { callsheet } from 'callsheet/vitest'
        import { defineConfig } from 'vitest/config'
        export default defineConfig({ plugins: [callsheet(${OPTIONS})], test: { includeTaskLocation: true } })`,
      'types.ts': `
        import { callsheet } from 'callsheet/vitest'
        // @ts-expect-error
        callsheet({ baseURL: '' })`,
      'tsconfig.json': tsconfig({ module: 'preserve' }),
    }
  }
  return {
    ...COMMON,
    ...sources('@jest/globals'),
    'jest.config.js': `module.exports = require('callsheet/jest').withCallsheet(${JSON.stringify(jestConfig)}, ${OPTIONS})`,
    'types.ts': `
      import type { Config } from 'jest'
      import { withCallsheet } from 'callsheet/jest'
      const own: Config = { verbose: true }
      export const plain: Config = withCallsheet(own, { baseUrl: 'http://127.0.0.1' })
      export const later: () => Promise<Config> = withCallsheet(async () => own)
      // @ts-expect-error
      withCallsheet(own, { baseURL: '' })`,
    'tsconfig.json': tsconfig({ module: 'node16', isolatedModules: true }),
  }
}

function tsconfig(options: object) {
  return { compilerOptions: { strict: true, target: 'es2022', types: ['node'], ...options } }
}
