import type { Files } from '../../support/project.ts'
import { runFile } from '../../support/run.ts'
import { type Answer, serve } from '../../support/server.ts'

export const pretty = (value: unknown) => JSON.stringify(value, null, 2)

/** A test of the server "api" that expects 200, and `response` if that is given. */
export function call(name: string, { response, statuscode = 200, ...more }: Record<string, unknown> = {}) {
  return {
    name,
    server: 'api',
    method: 'GET',
    endpoint: `/${name}`,
    ...more,
    expected: { statuscode, response },
  }
}

/** Answers each path with its text, and any other with `{}`. */
export function bodies(byPath: Record<string, string>): Answer {
  return ({ url }, response) => response.end(byPath[url.slice(1)] ?? '{}')
}

interface Scene {
  answer?: Answer
  /** More keys for the server "api". `URL` in them stands for its address. */
  server?: object
  files?: Files
  options?: object
  ignoreCase?: boolean
}

export async function runOkapi(
  tests: unknown,
  { answer, server, files, options, ignoreCase = false }: Scene = {},
) {
  const api = await serve(answer)
  const source = pretty({ tests })
  const servers = pretty({ api: { host: 'URL', ...server } }).replaceAll('URL', api.url)
  const results = await runFile(
    'a.test.json',
    { 'a.test.json': source, 'servers.json': servers, ...files },
    { formats: { okapi: { servers: 'servers.json', ignoreCase } }, ...options },
  )
  return { ...api, results, source, servers, messages: results.map(({ message }) => message).join('') }
}
