import { describe, expect, it } from 'vitest'
import { configs, createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

describe('throttle', () => {
  it('holds across workers', async () => {
    const waiting = []
    let releasedAt
    const { url, requests } = await serve(({ url: path }, response) => {
      if (path !== '/ready') return { at: (requests.at(-1).at = performance.now()) }
      if (waiting.push(response) < 2) return undefined
      releasedAt = performance.now()
      for (const each of waiting) each.end()
    })
    const script = [{ GET: '/ready' }, ...Array(5).fill({ GET: '/' })]
    const files = { 'a.test.json': script, 'b.test.json': script }
    const { exitCode } = await createProject({
      ...configs({ baseUrl: url, throttle: 10, workers: 2 }),
      ...files,
    }).run('vitest')
    expect([exitCode, requests.length]).toEqual([0, 12])
    expect(requests.at(-1).at - releasedAt).toBeGreaterThan(850)
  })
})
