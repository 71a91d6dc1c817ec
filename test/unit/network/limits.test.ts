import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { serve } from '../../support/server.ts'
import { failure, passes } from '../../support/network/outcome.ts'

const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth)

it('takes a script of 16 MiB, and no more', async () => {
  const padded = (size) => `{"assert": "true", "doc": "${'x'.repeat(size - 29)}"}`
  await passes(padded(16 * 2 ** 20))
  expect(await failure(padded(16 * 2 ** 20 + 1))).toContain('larger than the limit of 16 MiB')
})

it('takes 512 levels in a script, and no more', async () => {
  const { url, requests } = await serve()
  const script = (depth) => `{"POST": "${url}", "body": ${nested(depth - 1)}}`
  await passes(script(512))
  expect(String(requests[0].body)).toBe(nested(511))
  for (const depth of [513, 100_000]) expect(await failure(script(depth))).toContain('limit of 512 levels')
})

it('takes 512 levels in a response, and no more', async () => {
  const { url } = await serve((request, response) =>
    response.setHeader('Content-Type', 'application/json').end(nested(Number(request.url.slice(1)))),
  )
  const script = (depth) => ({ GET: `${url}/${depth}`, bind: { json: 'all' }, assert: { json: '{@all@}' } })
  await passes(script(512))
  for (const depth of [513, 100_000]) expect(await failure(script(depth))).toContain('limit of 512 levels')
})

it('does not take a response that nests too deep for text', async () => {
  const { url } = await serve((_, response) => response.end(nested(513)))
  expect(await failure({ GET: url, assert: 'responseBody.length > 0' })).toContain('limit of 512 levels')
})

it('takes includes 32 deep, and no more', async () => {
  const chain = (depth) =>
    Object.fromEntries(
      Array.from({ length: depth }, (_, n) => [
        `${n + 1}.json`,
        [n + 1 < depth ? `@${n + 2}.json` : { assert: 'true' }],
      ]),
    )
  await passes(['@1.json'], {}, chain(32))
  expect(await failure(['@1.json'], {}, chain(33))).toContain('Include depth limit exceeded (32 levels)')
})

it('follows 20 redirects, and no more', async () => {
  const { url, requests } = await serve((request, response) => {
    const left = Number(request.url.slice(1))
    return left === 0 ? {} : response.writeHead(302, { Location: `/${left - 1}` }).end()
  })
  await passes({ GET: `${url}/20` })
  expect(await failure({ GET: `${url}/21` })).toContain('Too many redirects (the limit is 20)')
  expect(requests).toHaveLength(42)
})

it.each([
  ['identity', (bytes) => bytes],
  ['gzip', gzipSync],
])('takes a body of maxBodySize in %s, and no more', async (coding, pack) => {
  const { url } = await serve((request, response) =>
    response.setHeader('Content-Encoding', coding).end(pack(Buffer.alloc(Number(request.url.slice(1))))),
  )
  await passes({ GET: `${url}/1000` }, { maxBodySize: 1000 })
  await passes({ GET: `${url}/1000` }, { maxBodySize: Number.MAX_SAFE_INTEGER })
  expect(await failure({ GET: `${url}/1001` }, { maxBodySize: 1000 })).toContain(
    'limit of 1000 bytes. To raise it, set the maxBodySize option',
  )
})

it('puts together a body that comes in thousands of chunks', async () => {
  const pieces = Array.from({ length: 5000 }, (_, n) => `${n},`)
  const { url } = await serve((_, response) => {
    for (const piece of pieces) response.write(piece)
    return response.end()
  })
  await passes({ GET: url, assert: { text: pieces.join('') } })
})
