import type { Files } from '../../support/project.ts'
import { runFile } from '../../support/run.ts'
import { type Answer, serve } from '../../support/server.ts'

export const OK = { statusCode: 200 }

export const get = (expect: object = OK, url = '/', more: object = {}) => ({
  on: { method: 'GET', url },
  expect,
  ...more,
})

export const post = (on: object, more: object = {}) => ({
  on: { method: 'POST', url: '/', ...on },
  expect: OK,
  ...more,
})

export const oneCase = (...calls: object[]) => [{ name: 'case', calls }]

export const sends =
  (type: string, body: string): Answer =>
  (_, response) =>
    response.setHeader('Content-Type', type).end(body)

interface Setting {
  answer?: Answer
  options?: object
  files?: Files
  name?: string
}

/** Runs a suite against a server of its own. */
export async function run(suite: unknown, { answer, options, files, name = 'a.suite.json' }: Setting = {}) {
  const server = await serve(answer)
  const source = typeof suite === 'string' ? suite : JSON.stringify(suite, null, 2)
  const tests = await runFile(name, { [name]: source, ...files }, { baseUrl: server.url, ...options })
  return {
    server,
    source,
    tests,
    problems: tests.flatMap((test) => (test.status === 'passed' ? [] : test.message)),
  }
}
