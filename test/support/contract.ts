import { answers, openapi, ref } from './openapi.ts'
import { runScript } from './run.ts'
import { serve } from './server.ts'

/** Makes one call, which asserts nothing of its own, and gives the failure or "passed". Warnings fail too. */
export async function check(
  document,
  reply = {},
  { call = { GET: '/reels' }, base = '', name = 'api.json', files = {}, strict = true } = {},
) {
  const {
    status = 200,
    body,
    type = body === undefined ? undefined : 'application/json',
    headers,
    raw,
  } = reply
  const server = await serve((_, response) =>
    response
      .writeHead(status, { ...(type && { 'Content-Type': type }), ...headers })
      .end(raw ?? JSON.stringify(body)),
  )
  const options = { baseUrl: server.url + base, openapi: name, strict }
  const [result] = await runScript({ ...call, assert: { status } }, options, { [name]: document, ...files })
  return result.status === 'failed' ? result.message : result.status
}

export const reels = (operation, more) => openapi({ '/reels': { get: operation } }, more)
export const withSchemas = (schemas, more) =>
  reels(answers(ref('Reel')), { components: { schemas }, ...more })
