import { expect, it } from 'vitest'
import { configs, createProject } from '../support/project.ts'
import { statuses } from '../support/run.ts'
import { serve } from '../support/server.ts'
import { generate } from '../support/openapi.ts'

const DOCUMENT = `openapi: 3.1.0
paths:
  /reels:
    get:
      responses:
        200: &reel
          content:
            application/json:
              schema:
                properties:
                  length: { type: integer }
  /reels/latest:
    get:
      responses:
        200: *reel
`

it.each(['vitest', 'jest'])('%s runs generated scripts under the contract', async (host) => {
  const server = await serve(({ url }) => ({ length: url === '/reels' ? 90 : 'long' }))
  const project = createProject({
    ...configs({ baseUrl: server.url, openapi: 'api.yaml' }),
    ...Object.fromEntries((await generate(DOCUMENT)).files),
    'api.yaml': DOCUMENT,
  })
  const { tests, exitCode, output } = await project.run(host)
  expect(statuses(tests), output).toEqual(['passed', 'failed'])
  expect(output).toContain('$.length must be integer, but is "long" (api.yaml:11:29)')
  expect(exitCode).toBe(1)
})
