import { digestGuard } from '../support/network/digest.ts'
import { type Answer, listen } from '../support/server.ts'
import { acceptWebSockets, streamRoutes } from './stream-routes.ts'

/** `/api/reply/…` answers as `reply()` asked, and `/api/digest/…` asks for Digest. Every other path echoes the request. */
export async function startServer() {
  const guards: Record<string, Answer> = {}
  const answerStream = streamRoutes()
  const listening = await listen((request, response) => {
    if (answerStream(request, response)) return response
    const { method, url, headers, rawHeaders, body } = request
    const { pathname, searchParams } = new URL(url, 'http://127.0.0.1')
    const wish = /^\/api\/reply\/([\w-]+)/.exec(pathname)?.[1]
    if (wish) {
      const answer = JSON.parse(Buffer.from(wish, 'base64url').toString())
      return response.writeHead(answer.status, answer.headers).end(Buffer.from(answer.body, 'base64'))
    }
    const digest = /^\/api\/digest\/([\w-]+)/.exec(pathname)?.[1]
    if (digest) {
      guards[digest] ??= digestGuard(JSON.parse(Buffer.from(digest, 'base64url').toString()))
      return guards[digest](request, response)
    }
    response.setHeader('X-Method', method)
    return {
      method,
      url,
      query: [...searchParams],
      headers,
      rawHeaders,
      type: headers['content-type'] ?? null,
      login: Buffer.from(headers.authorization?.replace('Basic ', '') ?? '', 'base64').toString(),
      body: body.toString(),
      hex: body.toString('hex'),
    }
  })
  acceptWebSockets(listening.server)
  return listening
}
