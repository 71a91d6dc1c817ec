import { readdirSync, readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { configs, Project } from '../../support/project.ts'
import { listen } from '../../support/server.ts'

// Each script here fails, and stands beside what each host prints for it. `vitest -u` rewrites those.

const read = (name) => readFileSync(new URL(name, import.meta.url))
const names = readdirSync(import.meta.dirname).flatMap((file) => /^(.+)\.json$/.exec(file)?.[1] ?? [])
const stock = Array.from({ length: 80 }, (_, id) => ({ id, left: id === 41 ? 0 : 3 }))
const staff = Array.from({ length: 60 }, (_, id) => ({
  id,
  name: `User ${id}`,
  role: id === 41 ? 'guest' : 'editor',
}))
const products = ['Boom pole', 'Clapperboard', 'Gaffer tape'].map((name, id) => ({ id, name }))
const page = `<!DOCTYPE html><html><head><title>Sign in</title><style>${'p { margin: 0 }\n'.repeat(200)}</style></head>
  <body><h1>Sign in</h1><p>Your session has expired.</p></body></html>`

const json = (value, status = 200, headers = {}) => [
  status,
  { 'Content-Type': 'application/json', ...headers },
  typeof value === 'string' ? value : JSON.stringify(value),
]
const ANSWERS = {
  '/orders': json({ error: 'quantity must be at least 1' }, 422),
  '/orders/7': json('{"id":7,"state":"open","total":5.00,"lines":[{"sku":"A7","quantity":2}]}'),
  '/stock': json(stock),
  '/receipt': json('{"number":9007199254740993}'),
  '/greeting': [200, { 'Content-Type': 'text/plain' }, 'Hello,\nWorld'],
  '/users/1': json({ id: 1, name: 'Ada\u00A0Lovelace' }),
  '/exports/3': json({ id: 3, rows: staff, state: 'failed', reason: 'The bucket "reports" does not exist' }),
  '/products': json({ items: products }),
  '/staff': json({ items: staff }),
  '/login': json({ data: { accessToken: 'an-access-token', expiresIn: 3600 } }),
  '/me': json({ message: 'Unauthorized' }, 401, { 'WWW-Authenticate': 'Bearer realm="shop"' }),
  '/carts': json({ errors: [{ path: 'quantity', code: 'invalid_type' }] }, 422),
  '/dashboard': [200, { 'Content-Type': 'text/html' }, page],
}

let server: Awaited<ReturnType<typeof listen>>
let projects: Project[]

beforeAll(async () => {
  server = await listen(({ url }, response) => {
    if (url === '/slow') return response
    if (url === '/events') {
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: hello\n\n')
      return response
    }
    const [status, headers, body] = ANSWERS[url]
    return response.writeHead(status, headers).end(body)
  })
  const scripts = (isForApp) =>
    Object.fromEntries(
      names
        .filter((name) => name.startsWith('app-') === isForApp)
        .map((name) => [`${name}.test.json`, read(`${name}.json`)]),
    )
  projects = [
    new Project({ ...configs({ baseUrl: server.url }), ...scripts(false) }),
    new Project({ ...configs({ app: 'shop.cjs' }), 'shop.cjs': read('shop.cjs'), ...scripts(true) }, [
      'express',
    ]),
  ]
})

afterAll(() => {
  server.close()
  for (const project of projects) project.remove()
})

/** How to run each host, and how to cut its output into one piece for each failure or file. */
const HOSTS = {
  vitest: {
    args: ['node_modules/vitest/vitest.mjs', 'run', '--reporter=default'],
    pieces: (output) => output.match(/^ FAIL [^]*?(?=^⎯+\[\d+\/\d+\])/gm),
  },
  jest: {
    args: ['node_modules/jest/bin/jest.js', '--runInBand', '--no-watchman'],
    pieces: (output) =>
      output.split('Summary of all failing tests')[0].match(/^FAIL [^]*?(?=^FAIL |^Test Suites:|$(?![^]))/gm),
  },
}

describe.each(Object.keys(HOSTS))('what %s prints', (host) => {
  const pieces: string[] = []

  beforeAll(async () => {
    for (const project of projects) {
      const { output } = await project.node(HOSTS[host].args)
      const steady = output
        .replace(/127\.0\.0\.1:\d+/g, '127.0.0.1:PORT')
        .replaceAll(project.root, '/project')
        .replace(/ \([\d.]+ m?s\)$/gm, '')
      pieces.push(...(HOSTS[host].pieces(steady) ?? [steady]))
    }
  })

  it.each(names)('for %s', async (name) => {
    const text = pieces.filter((piece) => /[\w-]+(?=\.test\.json)/.exec(piece)?.[0] === name).join('')
    // So that updating the snapshots cannot bless a lost position or a frame of ours.
    expect(text).toMatch(new RegExp(`${name}\\.test\\.json:\\d+:\\d+`))
    expect(text).not.toMatch(/(?<!shop)\.[cm]?[jt]s:\d+|node_modules/)
    await expect(`${text.trimEnd()}\n`).toMatchFileSnapshot(`${name}.${host}.txt`)
  })
})
