// Through the built package, since the test runner's own module wrappers would multiply the time.
import { expect, it } from 'vitest'
import { runScript } from '../support/run.ts'
import { serve } from '../support/server.ts'

const ids = Array.from({ length: 5000 }, (_, index) => index)

it.each([
  [
    'objects by id',
    ids.map((id) => ({ id, kind: 'a' })).toReversed(),
    ids.map((id) => ({ kind: 'a', id, extra: 1 })),
  ],
  [
    'bounds that overlap, so that the first fit is always wrong',
    ids.map((id) => ({ $gte: id })),
    ids.toReversed(),
  ],
])('matches 5,000 unordered elements: %s', async (_, pattern, value) => {
  const { url } = await serve((request) => (request.url === '/right' ? value : value.with(0, -1)))
  const script = ['/right', '/wrong'].map((path) => ({
    GET: path,
    assert: { match: '@pattern.json', arrays: 'unordered' },
  }))
  const [right, wrong] = await runScript(script, { baseUrl: url }, { 'pattern.json': pattern })
  expect(right.status).toBe('passed')
  expect(wrong.message).toContain('No element of $')
})
