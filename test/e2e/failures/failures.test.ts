import { readdirSync, readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { configs, Project } from '../../support/project.ts'
import { listen } from '../../support/server.ts'

// Each script here fails, and stands beside what each host prints for it. `vitest -u` rewrites those.

const names = readdirSync(import.meta.dirname).flatMap((file) => /^(.+)\.json$/.exec(file)?.[1] ?? [])
const stock = Array.from({ length: 80 }, (_, id) => ({ id, left: id === 41 ? 0 : 3 }))
const ANSWERS = {
  '/orders': [422, 'application/json', '{"error":"quantity must be at least 1"}'],
  '/orders/7': [
    200,
    'application/json',
    '{"id":7,"state":"open","total":5.00,"lines":[{"sku":"A7","quantity":2}]}',
  ],
  '/stock': [200, 'application/json', JSON.stringify(stock)],
  '/receipt': [200, 'application/json', '{"number":9007199254740993}'],
  '/greeting': [200, 'text/plain', 'Hello,\nWorld'],
}

let server: Awaited<ReturnType<typeof listen>>
let project: Project

beforeAll(async () => {
  server = await listen(({ url }, response) => {
    const [status, type, body] = ANSWERS[url]
    return response.writeHead(status, { 'Content-Type': type }).end(body)
  })
  const scripts = names.map((name) => [
    `${name}.test.json`,
    readFileSync(new URL(`${name}.json`, import.meta.url)),
  ])
  project = new Project({ ...configs({ baseUrl: server.url }), ...Object.fromEntries(scripts) })
})

afterAll(() => {
  server.close()
  project.remove()
})

/** How to run each host, and how to cut its output into one piece for each failure or file. */
const HOSTS = {
  vitest: {
    args: ['node_modules/vitest/vitest.mjs', 'run', '--reporter=default'],
    pieces: (output) => output.match(/^ FAIL [^]*?(?=^⎯+\[\d+\/\d+\])/gm),
  },
  jest: {
    args: ['node_modules/jest/bin/jest.js', '--runInBand', '--no-watchman'],
    pieces: (output) => output.match(/^FAIL [^]*?(?=^FAIL |^Test Suites:)/gm),
  },
}

describe.each(Object.keys(HOSTS))('what %s prints', (host) => {
  let pieces: string[]

  beforeAll(async () => {
    const { output } = await project.node(HOSTS[host].args)
    const steady = output
      .replaceAll(`:${server.port}`, ':PORT')
      .replaceAll(project.root, '/project')
      .replace(/ \([\d.]+ m?s\)$/gm, '')
    pieces = HOSTS[host].pieces(steady) ?? [steady]
  })

  it.each(names)('for %s', async (name) => {
    const text = pieces.filter((piece) => /[\w-]+(?=\.test\.json)/.exec(piece)?.[0] === name).join('')
    // So that updating the snapshots cannot bless a lost position or a frame of ours.
    expect(text).toMatch(new RegExp(`${name}\\.test\\.json:\\d+:\\d+`))
    expect(text).not.toMatch(/\.[cm]?[jt]s:\d+|node_modules/)
    await expect(`${text.trimEnd()}\n`).toMatchFileSnapshot(`${name}.${host}.txt`)
  })
})
