import { gzipSync } from 'node:zlib'
import { har as validateHar } from 'har-validator'
import { describe, expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { runScript, statuses } from '../../support/run.ts'
import { serve } from '../../support/server.ts'
import { capturePrinted, passes } from '../../support/network/outcome.ts'

describe('throttle', () => {
  // A busy machine can only spread requests further, so these cannot fail for being slow.
  it('spaces the requests of a file', { tags: 'slow' }, async () => {
    const { url } = await serve()
    const before = performance.now()
    await passes(Array(3).fill({ GET: url }), { throttle: 2 })
    expect(performance.now() - before).toBeGreaterThanOrEqual(1000)
  })
})

describe('debug', () => {
  it.each([
    ['the option', { debug: true }, 2],
    ['the script', {}, 1],
  ])('in %s prints exchanges', async (_, options, count) => {
    const { url } = await serve(() => ({ id: 7 }))
    const printed = capturePrinted()
    await passes(
      [{ GET: url }, { POST: url, auth: { bearer: 'abcdef' }, body: { a: 1 }, debug: true }],
      options,
    )
    expect(printed()).toContain(
      `> POST ${url}/\n> Content-Type: application/json\n> Authorization: Bearer ***\n>\n> {"a":1}\n< 200 OK`,
    )
    expect(printed().match(/^< \{"id":7\}$/gm)).toHaveLength(count)
  })
})

describe('record', () => {
  async function recorded(script, options = {}) {
    const folder = createProject()
    const tests = await runScript(script, { ...options, record: folder.root })
    const har = JSON.parse(folder.read('script.test.har'))
    await validateHar(har).catch((error) => expect(error.errors).toEqual([]))
    return { tests, entries: har.log.entries }
  }

  it("writes valid HAR 1.2 with each test's name and verdict", async () => {
    const { url } = await serve(({ url: path }, response) => {
      if (path === '/moved')
        return response.writeHead(302, { Location: '/zipped', 'Set-Cookie': 'sid=abcdefgh' }).end()
      if (path === '/zipped') return response.setHeader('Content-Encoding', 'gzip').end(gzipSync('é'))
      return path === '/reset' ? void response.socket.destroy() : response.end(Buffer.from([0, 255]))
    })
    const { entries } = await recorded(
      [
        { name: 'follow', GET: '/moved' },
        {
          name: 'upload',
          POST: '/a|b?ids[]=1&q=100%&r=^',
          body: { binary: [0, 1] },
          assert: { status: 201 },
        },
        { name: 'drop', if: true, GET: '/reset' },
      ],
      { baseUrl: url },
    )
    expect(
      entries.map((entry) => [
        entry._test,
        entry._verdict,
        entry.response.status,
        entry.response.content.text,
      ]),
    ).toEqual([
      ['follow', 'passed', 302, ''],
      ['follow', 'passed', 200, 'é'],
      ['upload', 'failed', 200, 'AP8='],
      ['drop', 'failed', 0, ''],
    ])
    expect(entries[1].request.cookies).toEqual([{ name: 'sid', value: '***' }])
    expect(entries[2].request.queryString[0]).toEqual({ name: 'ids[]', value: '1' })
  })

  it('masks a secret that is far into a body, in binary data, or known only later', async () => {
    const { url } = await serve(({ url: path, body }, response) =>
      path === '/far' ? { padding: 'x'.repeat(2 ** 21), token: 'far-away' } : response.end(body),
    )
    const { tests, entries } = await recorded([
      { GET: `${url}/far` },
      { POST: url, body: { binary: [0, 255, ...Buffer.from('göt-later')] } },
      { POST: url, body: 'göt-later', bind: { text: 'later', secret: true } },
    ])
    expect(statuses(tests)).toEqual(['passed', 'passed', 'passed'])
    expect(entries[0].response.content.text.slice(-15)).toBe(',"token":"***"}')
    expect(atob(entries[1].response.content.text)).toBe('\0\xff***')
  })

  it('leaves out a body over 16 MiB, and says so', async () => {
    const { url } = await serve((_, response) => response.end(Buffer.alloc(2 ** 24 + 1, 'x')))
    const { entries } = await recorded({ GET: url })
    expect(entries[0].response.content).toMatchObject({
      size: 2 ** 24 + 1,
      text: '',
      comment: expect.stringContaining('16 MiB'),
    })
  })
})
