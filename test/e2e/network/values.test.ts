import { describe, expect, it } from 'vitest'
import { createProject, configs } from '../../support/project.ts'
import { statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

describe.each(['vitest', 'jest'] as const)('a failed create under %s', (host) => {
  it.each([
    ['together', [], ['failed', 'skipped', 'skipped', 'skipped']],
    ['alone', ['-t', 'dependant'], ['skipped', 'failed', 'failed', 'failed']],
  ])('is sent once with its dependants run %s', async (_, args, expected) => {
    const { url, calls } = await serve((_, response) => response.writeHead(500).end())
    const dependants = [1, 2, 3].map((n) => ({ name: `dependant ${n}`, GET: '/orders/{id}' }))
    const create = { name: 'create', POST: '/orders', bind: { jsonPath: { id: '$.id' } } }
    const project = createProject({ ...configs({ baseUrl: url }), 'a.test.json': [create, ...dependants] })
    const { tests, exitCode } = await project.run(host, args)
    expect([exitCode, statuses(tests), calls()]).toEqual([1, expected, ['POST /orders']])
  })
})
