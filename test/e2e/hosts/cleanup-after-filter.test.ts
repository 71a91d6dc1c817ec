import { expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

it.each(['vitest', 'jest'] as const)('cleans up when %s selected only an earlier test', async (host) => {
  const server = await serve(() => ({ id: 4 }))
  const project = createProject({
    ...configs({ baseUrl: server.url }),
    'orders.test.json': [
      { name: 'create', POST: '/orders', bind: { jsonPath: { id: 'id' } } },
      { name: 'pay', POST: '/payments', bind: { jsonPath: { payment: 'id' } } },
      { name: 'refund', cleanup: true, DELETE: '/payments/{payment}' },
      { name: 'remove', cleanup: true, DELETE: '/orders/{id}' },
    ],
  })
  const { exitCode, output } = await project.run(host, ['-t', 'create'])
  expect(exitCode, output).toBe(0)
  expect(server.calls()).toEqual(['POST /orders', 'DELETE /orders/4'])
})
