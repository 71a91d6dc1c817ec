// What `init` does to each kind of file. In a case, «…» marks the text that it inserts.
import { symlinkSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { init } from '../../../src/cli/init/index.ts'
import { bareProject, BASE_URL, initIn, OPTIONS } from './init-support.ts'

const IMPORT = `import { callsheet } from 'callsheet/vitest'`
const PLUGIN = `callsheet(${OPTIONS})`
const REQUIRE = `const { withCallsheet } = require('callsheet/jest')`
const IMPORT_JEST = `import { withCallsheet } from 'callsheet/jest'`
const ENTRY = `{ "fileMatch": ["*.test.json", "!tsconfig*"], "url": "./node_modules/callsheet/schema.json" }`

const doubled = (code: string) => code.replaceAll("'", '"')
const from = (root: string) => OPTIONS.replace("'api'", `'${root}api'`)

async function expectEdit(file: string, marked: string, others = {}) {
  const { project } = await initIn({ [file]: marked.replace(/«[^»]*»/g, ''), ...others })
  expect(project.read(file)).toBe(marked.replace(/[«»]/g, ''))
}

describe('a Vitest config gets the plugin', () => {
  it.for([
    [
      'defineConfig',
      'vitest.config.ts',
      `import { defineConfig } from 'vitest/config'«\n${IMPORT}»\n\nexport default defineConfig({\n  // Why.\n  test: { globals: true }, // And why.«\n  plugins: [${PLUGIN}],»\n})\n`,
    ],
    [
      'only a Vite config',
      'vite.config.ts',
      `/// <reference types="vitest" />\nimport vue from 'vue' // Ours.«\n${IMPORT}»\nexport default defineConfig({ plugins: [vue()«, ${PLUGIN}»] })`,
    ],
    [
      'a plugin on each line',
      'vitest.config.mts',
      `«${IMPORT}\n\n»export default {\n    plugins: [\n        a(), // First.\n        b()«,» // Second, last.\n        // c(),«\n        ${PLUGIN}»\n    ]\n}`,
    ],
    [
      'CRLF, tabs, a BOM, semicolons and double quotes',
      'vitest.config.js',
      `\uFEFFimport a from "a";«\r\n${doubled(IMPORT)};»\r\n\r\nexport default {\r\n\ttest: {\r\n\t\tname: "é",\r\n\t},«\r\n\tplugins: [${doubled(PLUGIN)}],»\r\n};\r\n`,
    ],
    [
      'a BOM and no import',
      'vitest.config.mjs',
      `\uFEFF«${IMPORT}\n\n»export default {« plugins: [${PLUGIN}] »}`,
    ],
    [
      'an empty array',
      'vitest.config.mjs',
      `// @ts-check\n«${IMPORT}\n\n»/** @type {import('vite').UserConfig} */\nexport default { 'plugins': [«${PLUGIN}»] }`,
    ],
    [
      'an object with only a comment',
      'vitest.config.mjs',
      `«${IMPORT}\n\n»export default {\n  // Later.«\n  plugins: [${PLUGIN}]»\n}`,
    ],
    [
      'CommonJS',
      'vitest.config.cjs',
      `'use strict'\nconst { defineConfig } = require('vitest/config')«\nconst { callsheet } = require('callsheet/vitest')»\nmodule.exports = defineConfig({ test: {}«, plugins: [${PLUGIN}]» })`,
    ],
    [
      'export =',
      'vitest.config.cts',
      `«const { callsheet } = require('callsheet/vitest')\n\n»export = {« plugins: [${PLUGIN}] »}`,
    ],
    [
      'mergeConfig',
      'vitest.config.ts',
      `import base from './base'«\n${IMPORT}»\nexport default mergeConfig(base, defineConfig({ test: {}«, plugins: [${PLUGIN}]» }))`,
    ],
    [
      'an arrow function',
      'vitest.config.ts',
      `«${IMPORT}\n\n»export default defineConfig(({ mode }) => ({ mode«, plugins: [${PLUGIN}]» }))`,
    ],
    [
      'a function with a body',
      'vitest.config.ts',
      `«${IMPORT}\n\n»export default async function () {\n  const f = () => { return 1 }\n  return { plugins: [f()«, ${PLUGIN}»] }\n}`,
    ],
    [
      'a variable with satisfies',
      'vitest.config.ts',
      `«${IMPORT}\n\n»const config = { test: { config: 1 }«, plugins: [${PLUGIN}]» } satisfies ViteUserConfig\nexport default config as object`,
    ],
    [
      'a renamed defineConfig',
      'vitest.config.ts',
      `import { defineConfig as define } from 'vite'«\n${IMPORT}»\nexport default define({« plugins: [${PLUGIN}] »})`,
    ],
    [
      'plugins in a variable',
      'vitest.config.ts',
      `«${IMPORT}\n\n»export default { «plugins: [»plugins«, ${PLUGIN}]» }`,
    ],
    [
      'plugins from a call, after a spread',
      'vitest.config.ts',
      `«${IMPORT}\n\n»export default { ...base, plugins: «[»[a].filter(Boolean)«, ${PLUGIN}]» }`,
    ],
    [
      'projects with their own plugins and root',
      'vitest.config.ts',
      `«${IMPORT}\n\n»export default { test: { projects: [{ root: 'a', plugins: [] }] }«, plugins: [${PLUGIN}]» }`,
    ],
    [
      'an import that is not used yet',
      'vitest.config.ts',
      `${IMPORT}\nexport default { plugins: [/* callsheet() */«${PLUGIN}»] }`,
    ],
    [
      'a root',
      'vite.config.ts',
      `«${IMPORT}\n\n»export default { root: resolve(__dirname, 'src/web')«, plugins: [callsheet(${from('../../')})]» }`,
    ],
    [
      'a test root',
      'vite.config.ts',
      `«${IMPORT}\n\n»export default { root: 'web', test: { root: fileURLToPath(new URL('./', import.meta.url)) }«, plugins: [${PLUGIN}]» }`,
    ],
  ])('with %s', ([, file, marked]) => expectEdit(file, marked))

  it('with the root of the Vite config that it merges', () =>
    expectEdit(
      'vitest.config.ts',
      `import base from './vite.config'«\n${IMPORT}»\nexport default mergeConfig(base, {« plugins: [callsheet(${from('../')})] »})`,
      { 'vite.config.ts': `export default { root: 'web' }` },
    ))

  it('that the test script names', () =>
    expectEdit('config/unit.mts', `«${IMPORT}\n\n»export default {« plugins: [${PLUGIN}] »}`, {
      'package.json': { scripts: { test: 'tsc && vitest run -c ./config/unit.mts' } },
      'vite.config.ts': 'export default {}',
    }))
})

describe('a Jest config is wrapped', () => {
  it.for([
    [
      'module.exports',
      'jest.config.js',
      `«${REQUIRE};\n\n»/** @type {import('jest').Config} */\nmodule.exports = «withCallsheet(»{\n  // Why.\n  verbose: true,\n}«, ${OPTIONS})»;\n`,
    ],
    [
      'the comments of jest --init',
      'jest.config.mjs',
      `/**\n * See the docs.\n */\n\n«${IMPORT_JEST}\n\n»/** @type {import('jest').Config} */\nconst config = {\n  // rootDir: undefined,\n}\n\nexport default «withCallsheet(»config«, ${OPTIONS})»\n`,
    ],
    [
      'a pragma that must stay first',
      'jest.config.ts',
      `/** @jest-config-loader ts-node */\n«${IMPORT_JEST}\n\n»export default «withCallsheet(»{} satisfies object«, ${OPTIONS})»`,
    ],
    [
      'a type import in CommonJS',
      'jest.config.ts',
      `import type { Config } from 'jest'«\n${REQUIRE}»\nmodule.exports = «withCallsheet(»{} as Config«, ${OPTIONS})»`,
    ],
    [
      'next/jest, CRLF and double quotes',
      'jest.config.cjs',
      `const nextJest = require("next/jest");«\r\n${doubled(REQUIRE)};»\r\nconst create = nextJest({ dir: "./" });\r\nmodule.exports = «withCallsheet(»create({})«, ${doubled(OPTIONS)})»;\r\n`,
    ],
    [
      'a function',
      'jest.config.mjs',
      `«${IMPORT_JEST}\n\n»export default «withCallsheet(»async function config() { return {} }«, ${OPTIONS})»`,
    ],
    [
      'a rootDir',
      'jest.config.js',
      `«${REQUIRE}\n\n»module.exports = «withCallsheet(»{ rootDir: 'src' }«, ${from('../')})»`,
    ],
  ])('with %s', ([, file, marked]) => expectEdit(file, marked))

  it('that the test script names, with paths from its folder', () =>
    expectEdit('config/jest.js', `«${REQUIRE}\n\n»module.exports = «withCallsheet(»{}«, ${from('../')})»`, {
      'package.json': { scripts: { test: 'npm run unit', unit: 'jest --config=config/jest.js' } },
    }))
})

describe('a config is left as it is', () => {
  it.for([
    [
      'vitest.config.ts',
      'export default { ...base }',
      'This part of the config may have plugins of its own. (vitest.config.ts:1:18)',
    ],
    ['vitest.config.ts', 'export default { plugins: [], ...base }', 'may have plugins of its own'],
    [
      'vitest.config.ts',
      'export default getViteConfig({})',
      'The config comes from a call of getViteConfig.',
    ],
    [
      'vitest.config.ts',
      `import base from 'base'\nexport default base`,
      'base, which has no value in this file',
    ],
    ['vitest.config.ts', 'const c = {}\nc.plugins = []\nexport default c', 'c, which other code may change'],
    [
      'vitest.config.ts',
      'export default () => { if (a) return {}\nreturn {} }',
      'returns in more than one place',
    ],
    ['vitest.config.ts', 'export default a ? {} : {}', 'not written as one object'],
    ['vitest.config.ts', `export { default } from 'shared'`, 'It has no "export default"'],
    ['vitest.config.ts', 'const callsheet = 1\nexport default {}', 'something called callsheet'],
    ['vitest.config.ts', 'export default { root: process.env.ROOT }', 'Make its paths relative to "root".'],
    [
      'vitest.config.ts',
      'export default {\n  a b }',
      'It cannot be parsed: Unexpected token, expected ",". (vitest.config.ts:2:5)',
    ],
    ['vitest.config.ts', Buffer.from('// café\nexport default {}', 'latin1'), 'It is not saved as UTF-8.'],
    ['vitest.config.ts', Buffer.from('\uFEFFexport default {}', 'utf16le'), 'It is not saved as UTF-8.'],
    [
      'jest.config.js',
      'module.exports = {}\nmodule.exports.bail = 1',
      'It uses module.exports more than once.',
    ],
    ['jest.config.js', 'if (a) module.exports = {}', 'at the top level'],
    ['jest.config.js', 'module.exports = { rootDir: find() }', 'Make its paths relative to "rootDir".'],
    ['jest.config.mjs', 'export default function f() {}\nf()', 'Other code uses the function f.'],
  ] as const)('%s: %s', async ([file, text, reason]) => {
    const { changed, output } = await initIn({ [file]: text })
    expect(changed).toEqual(['.vscode/settings.json', 'api/first.test.json'])
    expect(output).toContain(`${file} was left as it is. `)
    expect(output).toContain(reason)
    const jestLines = [file.endsWith('.mjs') ? IMPORT_JEST : REQUIRE, `withCallsheet(config, ${OPTIONS})`]
    for (const line of file.startsWith('jest') ? jestLines : [IMPORT, PLUGIN])
      expect(output).toContain(`\n  ${line}\n`)
  })

  it('beside a workspace file, under which the plugin would fail every run', async () => {
    const { changed, output } = await initIn({
      'vitest.config.ts': 'export default {}',
      'vitest.workspace.json': [],
    })
    expect(changed).not.toContain('vitest.config.ts')
    expect(output).toContain('until the list in vitest.workspace.json is moved to test.projects')
  })

  it('if it is a link', async () => {
    const project = bareProject({ 'shared.js': 'export default {}' })
    symlinkSync('shared.js', project.path('vitest.config.js'))
    expect(await init(project.root, new Map(Object.entries(BASE_URL)))).toContain('It is a link')
    expect(project.read('shared.js')).toBe('export default {}')
  })
})

describe('the plugin gets a config of its own', () => {
  const JEST = { scripts: { test: 'jest' } }
  const wrapper = (load: string, options = OPTIONS) =>
    `${REQUIRE}\nconst config = ${load}\n\nmodule.exports = withCallsheet(config, ${options})\n`

  it.for([
    [
      'a jest key',
      { 'package.json': { jest: { rootDir: 'src' } } },
      'js',
      wrapper(`require('./package.json').jest`, from('../')),
    ],
    [
      'jest.config.json',
      { 'package.json': { type: 'module' }, 'jest.config.json': {} },
      'cjs',
      wrapper(`require('./jest.config.json')`),
    ],
    [
      'a config that another builds on',
      {
        'jest.config.js': 'module.exports = {}',
        'test/jest.e2e.js': `module.exports = { ...require('../jest.config') }`,
      },
      'js',
      wrapper(`require('./jest.config.js')`),
    ],
    [
      'a flag that would apply to every project',
      { 'package.json': { scripts: { test: 'jest --testMatch a' } }, 'jest.config.mjs': 'export default {}' },
      'mjs',
      `${IMPORT_JEST}\nimport config from './jest.config.mjs'\n\nexport default withCallsheet(config, ${OPTIONS})\n`,
    ],
  ] as const)('beside %s', async ([, files, extension, text]) => {
    const { project, changed, commands } = await initIn(files)
    const file = `jest.callsheet.config.${extension}`
    expect(changed).toEqual(['.vscode/settings.json', 'api/first.test.json', file])
    expect(project.read(file)).toBe(text)
    expect(commands?.at(-1)).toBe(`npx jest --config ${file} api/first.test.json`)
  })

  it("in one of an outer Jest config's projects", async () => {
    const files = {
      'package.json': { jest: { projects: ['a'] } },
      'a/package.json': JEST,
      'a/jest.config.ts': 'export default {}',
    }
    const { project, changed } = await initIn(files, BASE_URL, 'a')
    expect(changed).not.toContain('a/jest.config.ts')
    expect(project.read('a/jest.callsheet.config.cjs')).toContain(
      `withCallsheet({ projects: [] }, ${OPTIONS})`,
    )
  })

  it('below a Vitest config that a new one would hide', async () => {
    const { commands } = await initIn(
      { 'vite.config.ts': 'export default {}', 'a/package.json': {} },
      BASE_URL,
      'a',
    )
    expect(commands?.at(-1)).toBe('npx vitest run --config vitest.callsheet.config.mts api/first.test.json')
  })
})

describe("VS Code's settings get the schema", () => {
  const FILE = '.vscode/settings.json'

  it.for([
    ['no text', `«{\n  "json.schemas": [\n    ${ENTRY}\n  ]\n}\n»`],
    ['only a comment', `// Ours.«\n{\n  "json.schemas": [\n    ${ENTRY}\n  ]\n}\n»`],
    ['an empty object', `{«\n  "json.schemas": [\n    ${ENTRY}\n  ]\n»}`],
    [
      'comments, tabs, CRLF and a BOM',
      `\uFEFF{\r\n\t// Why.\r\n\t"a": [1,2]«,» // And why.«\r\n\t"json.schemas": [\r\n\t\t${ENTRY}\r\n\t]»\r\n}\r\n`,
    ],
    [
      'other schemas, and trailing commas',
      `{\n    "json.schemas": [\n        { "url": "a" },«\n        ${ENTRY},»\n    ],\n}`,
    ],
    ['one line', `{ "a": 1«, "json.schemas": [ ${ENTRY} ]» }`],
    [
      'the setting in a comment',
      `{\n  // "url": "./node_modules/callsheet/schema.json"«\n  "json.schemas": [\n    ${ENTRY}\n  ]»\n}`,
    ],
    ['the setting', `{ "json.schemas": [${ENTRY}] }`],
  ])('with %s', ([, marked]) => expectEdit(FILE, marked))

  it.for(['{ "a": }', '[]', '{ "json.schemas": {} }', '{ "json.schemas": [], "json.schemas": [] }'])(
    'but not %s',
    async (text) => {
      const { changed, output } = await initIn({ [FILE]: text })
      expect(changed).toEqual(['api/first.test.json', 'vitest.config.mts'])
      expect(output).toContain(`\n  "json.schemas": [${ENTRY}]\n`)
    },
  )

  it('from where a monorepo has installed it', async () => {
    const { project } = await initIn(
      { 'node_modules/callsheet/package.json': {}, 'a/package.json': {} },
      BASE_URL,
      'a',
    )
    expect(project.read(`a/${FILE}`)).toContain('"../node_modules/callsheet/schema.json"')
  })
})
