// Windows' rules for paths and environment variables, replayed on any platform.
import { win32 } from 'node:path'
import picomatch from 'picomatch'
import { afterEach, expect, it, vi } from 'vitest'

// The other test files share this one's modules, so it loads its own copies and then forgets them.
vi.resetModules()
vi.doMock('node:path', () => ({ ...win32, default: win32 }))
const { foldersAbove } = await import('../../src/core/paths.ts')
const { scriptMatcher, selectionOf } = await import('../../src/config/discovery.ts')
const { Environment } = await import('../../src/config/environment.ts')
const { scriptPatterns } = await import('../../src/hosts/jest/patterns.ts')
const { displayPath, toFileUrl } = await import('../../src/core/paths.ts')
vi.doUnmock('node:path')
vi.resetModules()

afterEach(() => vi.unstubAllEnvs())

it.each(['api\\**\\*.test.json', 'C:\\repo\\api\\**\\*.test.json', '.\\api\\*\\*.test.json'])(
  'takes %s as a glob',
  (include) => {
    const isScript = scriptMatcher(selectionOf({ include }, 'C:\\repo'))
    expect(isScript('c:\\repo\\api\\orders\\a.test.json')).toBe(true)
    expect(isScript('C:/repo/api/orders/a.test.json')).toBe(true)
    expect(isScript('C:\\repo\\web\\orders\\a.test.json')).toBe(false)
    expect(isScript('D:\\repo\\api\\orders\\a.test.json')).toBe(false)
  },
)

it.each(['C:\\repo', 'C:\\.work\\repo', 'C:\\(shop)\\{api}\\[id]'])(
  "finds Jest's scripts under %s",
  (root) => {
    // Jest turns each backslash of a glob into a slash, unless it could be an escape.
    const globs = scriptPatterns({ dir: 'api' }, root)
      .testMatch.filter((glob) => !glob.startsWith('!'))
      .map((glob) => glob.replace('<rootDir>', root).replace(/\\(?![$()+.?^{}])/g, '/'))
    const matches = picomatch(globs, { dot: true, windows: true })
    expect(matches(`${root}\\api\\a.test.json`)).toBe(true)
    expect(matches(`${root}\\web\\a.test.json`)).toBe(false)
  },
)

it("finds the root's setup whatever the case of the drive letter", () => {
  expect(foldersAbove('c:\\repo\\api\\a.test.json', 'C:\\repo')).toEqual(['c:\\repo', 'c:\\repo\\api'])
  expect(displayPath('c:\\repo\\api\\a.test.json', 'C:\\repo')).toBe('api/a.test.json')
})

it('imports a module by its file URL', () => {
  expect(toFileUrl('C:\\my repo\\#1\\app.mjs')).toBe('file:///C:/my%20repo/%231/app.mjs')
})

it('restores the case of a variable that a forked worker got in upper case', () => {
  vi.stubEnv('CALLSHEET_VAR_CURRENCY', 'USD')
  vi.stubEnv('CALLSHEET_VAR_PAGESIZE', '5')
  const project = { root: 'C:\\repo', variableNames: ['CALLSHEET_VAR_pageSize'] }
  const environment = new Environment({ vars: { currency: 'EUR' } }, project)
  expect(environment.overriddenVars()).toEqual({ currency: 'USD', pageSize: '5' })
})
