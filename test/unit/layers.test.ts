import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import fastGlob from 'fast-glob'
import { expect, it } from 'vitest'
import { REPO } from '../support/project.ts'

const read = (path: string) => readFileSync(join(REPO, path), 'utf8')

/** The folders that each folder of `src/` may import from, besides itself. The entry points may import any. */
const LAYERS = {
  core: [],
  script: ['core'],
  openapi: ['core', 'script'],
  formats: ['core', 'script'],
  config: ['core', 'script', 'formats'],
  hosts: ['core', 'script', 'openapi', 'formats', 'config'],
  cli: ['core', 'script', 'openapi', 'config', 'hosts'],
}

const files = fastGlob.sync('src/**/*.ts', { cwd: REPO })
// Type imports and dynamic imports count too.
const imports = files.flatMap((from) =>
  [...read(from).matchAll(/(?:^(?:import|export|\}) .*?\bfrom |^\} from |import\()'([^']+)'/gm)].map(
    ([, to]) => ({
      from,
      to: to.startsWith('.') ? posix.join(from, '..', to) : to,
    }),
  ),
)
const own = imports.filter(({ to }) => to.startsWith('src/'))
const layerOf = (path: string) => /^src\/([^/]+)\//.exec(path)?.[1]
const formatOf = (path: string) => /^src\/formats\/([^/]+)\//.exec(path)?.[1]

it('every folder is a layer, and is in the docs', () => {
  expect(own.length).toBeGreaterThan(500)
  expect(new Set(files.map(layerOf).filter(Boolean))).toEqual(new Set(Object.keys(LAYERS)))
  for (const layer of Object.keys(LAYERS)) expect(read('docs/architecture.md')).toContain(`\`${layer}/\``)
})

it('a layer imports only from those below it', () => {
  const isAllowed = (from, to) => from === undefined || from === to || LAYERS[from].includes(to)
  expect(own.filter(({ from, to }) => !isAllowed(layerOf(from), layerOf(to)))).toEqual([])
})

it('only the hosts know Vitest or Jest', () => {
  expect(imports.filter(({ from, to }) => /^(?:vite|@?jest)/.test(to) && layerOf(from) !== 'hosts')).toEqual(
    [],
  )
})

it('a format imports only its own files and the kit', () => {
  const leaving = own.filter(({ from, to }) => formatOf(from) && formatOf(from) !== formatOf(to))
  expect(new Set(leaving.map(({ to }) => to))).toEqual(new Set(['src/formats/kit.ts']))
})

it('nothing imports a format, which is loaded only when a file needs it', () => {
  expect(own.filter(({ from, to }) => formatOf(to) && formatOf(to) !== formatOf(from))).toEqual([])
})

it('there is no import cycle', () => {
  const done = new Set<string>()
  const cycles: string[] = []
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' → '))
    else if (!done.has(file))
      for (const { to } of own.filter(({ from }) => from === file)) visit(to, [...trail, file])
    done.add(file)
  }
  for (const file of files) visit(file, [])
  expect(cycles).toEqual([])
})

it('a library whose private path we import is pinned to one version', () => {
  const { dependencies } = JSON.parse(read('package.json'))
  const names = files.flatMap((path) => [...read(path).matchAll(/'([\w-]+)\/lib\//g)].map(([, name]) => name))
  expect(names).toContain('undici')
  for (const name of names) expect(dependencies[name], name).toMatch(/^\d+\.\d+\.\d+$/)
})
