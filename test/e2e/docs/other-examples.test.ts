// The examples that are not native scripts: other tools' files, and command lines.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'jsonc-parser'
import { expect, it } from 'vitest'
import { serveDemo } from '../../support/formats.ts'
import { BINARIES } from '../../support/hosts.ts'
import { configs, createProject, REPO } from '../../support/project.ts'
import { filesOf, PAGES, TUTORIAL } from './pages.ts'
import { listen, logIn, SHOWN_ORIGIN } from './stand-ins.ts'

const PROGRAMS = { ...BINARIES, callsheet: 'node_modules/callsheet/dist/cli.mjs' }
const COMMAND = /^((?:\w+=\S+ )*)npx (\w+) ([^#\n]*?) *(?:#.*)?$/gm

it.for(PAGES.filter(({ path }) => path.startsWith('docs/formats/')))(
  'the files on $path pass, with its options',
  async ({ blocks }) => {
    const origin = await listen()
    const [options, ...files] = blocks.map((block) => ({
      ...block,
      code: block.code.replaceAll(SHOWN_ORIGIN, origin),
    }))
    expect(files.map(({ file }) => file)).not.toContain(undefined)
    const project = createProject({
      ...configs({ ...parse(options.code), strict: true }),
      // The first line only names the file, and not every tool takes comments.
      ...filesOf(files.map((block) => ({ ...block, code: block.code.replace(/.*\n/, '') }))),
    })
    const { tests, exitCode, output } = await project.run('vitest', [], { SHOP_TOKEN: await logIn(origin) })
    expect(new Set(tests.map(({ status }) => status)), output).toEqual(new Set(['passed']))
    expect(exitCode).toBe(0)
  },
)

const pagesWithCommands = PAGES.filter(({ path }) => path !== TUTORIAL)
  .map(({ path, blocks }) => ({
    path,
    commands: blocks
      .filter(({ language }) => language === 'sh')
      .flatMap(({ code }) => [...code.matchAll(COMMAND)]),
  }))
  .filter(({ commands }) => commands.length > 0)

it.for(pagesWithCommands)('the commands on $path succeed', async ({ commands }) => {
  const origin = await serveDemo()
  const project = createProject({
    ...configs({ baseUrl: origin }),
    'openapi.yaml': readFileSync(join(REPO, 'fixtures/demo/openapi.yaml')),
    'smoke.test.json': { tags: 'smoke', GET: '/products' },
  })
  for (const [line, variables, program, words] of commands) {
    const assignments =
      variables
        .replace(/http:\/\/localhost:\d+/, origin)
        .replaceAll("'", '')
        .match(/\S+/g) ?? []
    const env = Object.fromEntries(assignments.map((each) => each.split('=')))
    const { exitCode, output } = await project.node([PROGRAMS[program], ...words.split(' ')], env)
    expect(exitCode, `${line}\n${output}`).toBe(0)
    expect(output, line).toMatch(
      program === 'callsheet' ? /^Wrote \d+|has the plugin already|^$/ : /Tests +\d+ passed/,
    )
  }
})
