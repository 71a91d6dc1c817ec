import zlib from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { serve } from '../../support/server.ts'
import { failure, passes } from '../../support/network/outcome.ts'
import { serveRaw } from '../../support/network/sockets.ts'

const sending = async (headers, body, status = 200) =>
  (await serve((_, response) => response.writeHead(status, headers).end(body))).url
const valuesOf = ({ rawHeaders }, name) => rawHeaders.filter((_, index) => rawHeaders[index - 1] === name)

describe('headers', () => {
  it('are repeated in order, both ways', async () => {
    const { url, requests } = await serve((_, response) => response.setHeader('X-Tag', ['c', 'd']).end())
    await passes({ GET: url, headers: { 'X-Tag': ['a', 'b'] }, assert: { headers: { 'X-Tag': 'c, d' } } })
    expect(valuesOf(requests[0], 'X-Tag')).toEqual(['a', 'b'])
  })

  it('go out as UTF-8', async () => {
    const { url, requests } = await serve()
    await passes({ GET: url, headers: { 'X-Name': 'Zoë 東京' } })
    expect(String(Buffer.from(requests[0].headers['x-name'], 'latin1'))).toBe('Zoë 東京')
  })

  it.each([
    ['utf8', 'Zoë 東京'],
    ['latin1', 'Zoë'],
  ])('come in as %s', async (encoding, name) => {
    const url = await serveRaw((socket) => socket.end(`HTTP/1.1 200 OK\r\nX-Name: ${name}\r\n\r\n`, encoding))
    await passes({ GET: url, assert: { headers: { 'X-Name': name } } })
  })

  it('may be large, or named like a member of every object', async () => {
    const url = await sending({ 'X-Large': 'x'.repeat(40_000), Constructor: 'a' }, '')
    await passes({ GET: url, assert: { headers: { 'X-Large': 'x+', Constructor: 'a' } } })
  })

  it('from the option go with every call, unless the script replaces or removes them', async () => {
    const { url, requests } = await serve()
    const script = [
      { GET: url },
      { GET: url, headers: { 'x-team': 'own' } },
      { GET: url, headers: { 'X-TEAM': null } },
    ]
    await passes(script, { headers: { 'X-Team': '{team}' }, vars: { team: 'blue' } })
    expect(requests.map(({ headers }) => headers['x-team'])).toEqual(['blue', 'own', undefined])
  })

  it.each([
    [{ A: 'a\r\nB: b' }, 'contains a line break'],
    [{ 'A B': 'a' }, 'not a valid header name'],
    [{ 'Transfer-Encoding': 'chunked' }, 'cannot be sent: invalid transfer-encoding header'],
    [{ 'Content-Length': 99 }, 'cannot be sent'],
  ])('%j are refused unsent', async (headers, expected) => {
    const { url, requests } = await serve()
    expect(await failure({ POST: url, headers, body: 'a b' })).toContain(expected)
    expect(requests).toEqual([])
  })
})

describe('a compressed response', () => {
  const json = '{"word":"é"}'
  const check = (url, coding) => ({
    GET: url,
    assert: [{ json: { word: 'é' } }, { headers: { 'Content-Encoding': coding } }],
  })
  const packed = [
    ['gzip', zlib.gzipSync(json)],
    ['GZIP', zlib.gzipSync(json)],
    ['deflate', zlib.deflateSync(json)],
    ['deflate', zlib.deflateRawSync(json)],
    ['br', zlib.brotliCompressSync(json)],
    ['gzip, br', zlib.brotliCompressSync(zlib.gzipSync(json))],
    ...(zlib.zstdCompressSync ? [['zstd', zlib.zstdCompressSync(json)]] : []),
  ]

  it.each(packed)('in %s is decoded and keeps its headers', async (coding, bytes) => {
    await passes(check(await sending({ 'Content-Encoding': coding }, bytes), coding))
  })

  it.each(packed)('in %s fails when its end is missing', async (coding, bytes) => {
    const url = await sending({ 'Content-Encoding': coding }, bytes.subarray(0, -3))
    expect(await failure({ GET: url })).toContain('cannot be decompressed')
  })

  it('names a coding that it cannot read', async () => {
    const read = async (coding) =>
      failure({ GET: await sending({ 'Content-Encoding': coding }, json), assert: { text: 'a' } })
    expect(await read('snappy')).toContain('Content-Encoding "snappy"')
    expect(await read('zstd')).toMatch(
      zlib.zstdDecompress ? /cannot be decompressed/ : /"zstd". It needs Node 22/,
    )
  })

  it.each([
    ['GET', 204, ''],
    ['GET', 304, ''],
    ['GET', 204, 'Content-Length: 20\r\n'],
    ['GET', 304, 'Content-Length: 20\r\n'],
    ['GET', 304, 'Transfer-Encoding: chunked\r\n'],
    ['HEAD', 200, 'Content-Length: 20\r\n'],
  ])('to %s with status %i and %j has no body to wait for', async (method, status, length) => {
    const url = await serveRaw((socket) =>
      socket.write(`HTTP/1.1 ${status} X\r\nContent-Encoding: gzip\r\n${length}\r\n`),
    )
    const step = { [method]: url, assert: [{ status }, { text: '' }] }
    await passes([step, step], { timeout: 5000 })
  })
})

describe('a charset', () => {
  it.each([
    ['; charset=iso-8859-1', [0xe9], 'é'],
    ['; Charset="Windows-1252"', [0x80], '€'],
    ['; charset=shift_jis', [0x93, 0x8c], '東'],
    ['; charset=utf-16', [0xfe, 0xff, 0, 0xe9], 'é'],
    ['', [0xef, 0xbb, 0xbf, 0xc3, 0xa9], 'é'],
    ['', [0xc3, 0xa9], 'é'],
  ])('of text/plain%s decodes %j', async (parameter, bytes, text) => {
    await passes({
      GET: await sending({ 'Content-Type': `text/plain${parameter}` }, Buffer.from(bytes)),
      assert: { text },
    })
  })

  it('that is unknown is named', async () => {
    const url = await sending({ 'Content-Type': 'text/plain; charset=klingon' }, 'a')
    expect(await failure({ GET: url, assert: { text: 'a' } })).toContain('unknown charset "klingon"')
  })
})

it('waits past an interim response for the real one', async () => {
  const { url } = await serve((_, response) => {
    response.writeEarlyHints({ link: '</a.css>; rel=preload' })
    return { done: true }
  })
  await passes({ GET: url, assert: [{ status: 200 }, { json: { done: true } }] })
})

describe('a request body', () => {
  async function sent(step, files?) {
    const { url, requests } = await serve()
    await passes({ POST: url, ...step }, {}, files)
    const [{ body, headers }] = requests
    return new Response(body, { headers: { 'Content-Type': headers['content-type'] } })
  }

  it('of text is sent byte for byte', async () => {
    const body = await sent({ headers: { 'Content-Type': 'application/json' }, body: { text: '{"a":' } })
    expect(await body.text()).toBe('{"a":')
  })

  it('of parts holds values, lists, JSON and files', async () => {
    const bytes = Buffer.from([0, 255, 13, 10, 45, 45, 123, 118, 125])
    const multipart = {
      'naïve "name"': 'é {v}',
      tag: ['a', 2],
      meta: { a: '{@v@}' },
      picture: { file: 'a.png' },
      named: { file: '@a.png', type: 'image/x-own', filename: 'résumé {v}.bin' },
    }
    const form = await (await sent({ env: { v: 7 }, body: { multipart } }, { 'a.png': bytes })).formData()
    expect([form.get('naïve "name"'), form.getAll('tag'), form.get('meta')]).toEqual([
      'é 7',
      ['a', '2'],
      '{"a":7}',
    ])
    expect([form.get('picture'), form.get('named')].map(({ name, type }) => [name, type])).toEqual([
      ['a.png', 'image/png'],
      ['résumé 7.bin', 'image/x-own'],
    ])
    expect(Buffer.from(await form.get('picture').arrayBuffer())).toEqual(bytes)
  })

  it('of parts reads no file that a variable names', async () => {
    const body = await sent(
      { env: { v: { file: 'a.txt' } }, body: { multipart: { a: '{@v@}' } } },
      { 'a.txt': 'kept' },
    )
    expect((await body.formData()).get('a')).toBe('{"file":"a.txt"}')
  })

  it.each(['multipart/form-data', 'multipart/form-data; boundary=mine', 'application/json'])(
    'of parts keeps its boundary under the hand-written type %s',
    async (type) => {
      const body = await sent({ headers: { 'content-type': type }, body: { multipart: { a: 'b' } } })
      expect([...(await body.formData())]).toEqual([['a', 'b']])
    },
  )

  it.each(['query($id: ID) {user(id: $id) {id}}', '@user.graphql'])(
    'of GraphQL expands only the variables of %s',
    async (query) => {
      const text = 'query($id: ID) {user(id: $id) {id}}'
      const step = { env: { id: 7 }, body: { graphql: { query, variables: { id: '{@id@}' } } } }
      const body = await sent(step, { 'user.graphql': text })
      expect([body.headers.get('content-type'), await body.json()]).toEqual([
        'application/json',
        { query: text, variables: { id: 7 } },
      ])
    },
  )
})
