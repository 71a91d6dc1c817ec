import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import fastGlob from 'fast-glob'
import { expect, it } from 'vitest'
import { REPO } from './support/project.ts'

const read = (path: string) => readFileSync(join(REPO, path), 'utf8')

/** Lowest first, from the table that readers are given. The entry points stand above them all. */
const table = read('docs/architecture.md').split('## Layers')[1].split('\n## ')[0]
const LAYERS = [...table.matchAll(/^\| `(\w+)`/gm)].map(([, folder]) => folder)
const rank = (path: string) =>
  path.split('/').length === 2 ? LAYERS.length : LAYERS.indexOf(path.split('/')[1])

const files = fastGlob.sync('src/**/*.ts', { cwd: REPO })
const imports = files.flatMap((from) =>
  [...read(from).matchAll(/(?:from |import\()'([^']+)'/g)].map(([, to]) => ({
    from,
    to: to.startsWith('.') ? posix.join(from, '..', to) : to,
  })),
)
const own = imports.filter(({ to }) => to.startsWith('src/'))

it('every folder is a documented layer', () => {
  expect(own.length).toBeGreaterThan(500)
  expect(files.filter((path) => rank(path) === -1)).toEqual([])
})

it('no file imports from a layer above its own', () => {
  expect(own.filter(({ from, to }) => rank(to) > rank(from))).toEqual([])
})

it('only the hosts know Vitest or Jest', () => {
  expect(
    imports.filter(({ from, to }) => /^(?:vite|@?jest)/.test(to) && !from.startsWith('src/hosts/')),
  ).toEqual([])
})

it('nothing imports a front end, which is loaded only when one of its files is met', () => {
  const formatOf = (path: string) => /^src\/formats\/([^/]+)\//.exec(path)?.[1]
  expect(own.filter(({ from, to }) => formatOf(to) && formatOf(to) !== formatOf(from))).toEqual([])
})

it('a library whose private path we import is pinned to one version', () => {
  const { dependencies } = JSON.parse(read('package.json'))
  const names = files.flatMap((path) => [...read(path).matchAll(/'([\w-]+)\/lib\//g)].map(([, name]) => name))
  expect(names).toContain('undici')
  for (const name of names) expect(dependencies[name], name).toMatch(/^\d+\.\d+\.\d+$/)
})
