// docs/development.md says how an example is written so that it runs here.
import { existsSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import fastGlob from 'fast-glob'
import { beforeEach, describe, expect, it, vi } from 'vitest'
import { BUILT_IN_KEYS } from '../../../src/script/builtins/index.ts'
import { OPERATORS } from '../../../src/core/match/operators.ts'
import { STEP_KEYS } from '../../../src/script/keys.ts'
import { check } from '../../support/check.ts'
import { configs, createProject, type Files, REPO } from '../../support/project.ts'
import { runFile } from '../../support/run.ts'
import { listen as listenOnce, serve } from '../../support/server.ts'
import { anchorsOf, type Block, filesOf, type Page, PAGES, readPage, TUTORIAL } from './pages.ts'
import createApp, { FILES, listen, SHOWN_ORIGIN } from './stand-ins.ts'

const README = readPage('README.md')
const APP = `export { default } from ${JSON.stringify(join(REPO, 'test/e2e/docs/stand-ins.ts'))}`

const isScript = ({ language }: Block) => language === 'json'
const isCode = ({ language }: Block) => language === 'ts' || language === 'js'
const isTestFile = (block: Block) => isScript(block) && Boolean(block.file?.endsWith('.test.json'))
const isPlugin = ({ file = '' }: Block) => file.includes('.plugin.')
const isEntry = (block: Block) => isCode(block) && /\.config\.|\.test\.|\.mjs$/.test(block.file ?? '')

/** Jest has no TypeScript here, so its app passes each request on to the real one. */
const relayTo = (origin: string) => `module.exports = (request, response) => {
  const { url, method, headers } = request
  request.pipe(require('node:http').request('${origin}' + url, { method, headers, agent: false }, (answer) => {
    answer.pipe(response.writeHead(answer.statusCode, answer.rawHeaders))
  }))
}`

async function freePort() {
  const server = await listenOnce()
  server.close()
  return server.port
}

/** Runs a config, test file or program in a project with the rest of its page's files. */
async function runEntry(entry: Block, { blocks }: Page, changes: Files = {}) {
  const origin = await listen()
  const host = entry.code.includes('vitest') ? 'vitest' : entry.code.includes('jest') ? 'jest' : undefined
  const startsServer = entry.code.includes('npm start')
  const port = startsServer && (await freePort())
  const project = createProject({
    ...FILES,
    ...(startsServer && {
      'package.json': { scripts: { start: 'node serve.cjs' } },
      'relay.cjs': relayTo(origin),
      'serve.cjs': `require('node:http').createServer(require('./relay.cjs')).listen(${port}, '127.0.0.1')`,
    }),
    ...(host === 'jest' ? { 'src/app.js': relayTo(origin) } : { 'src/app.ts': APP }),
    ...filesOf(blocks.some(isTestFile) ? [] : README.blocks.filter(isTestFile)),
    ...filesOf([...blocks.filter((block) => !isEntry(block)), entry]),
    ...(startsServer && { [entry.file]: entry.code.replace(SHOWN_ORIGIN, `http://127.0.0.1:${port}`) }),
    ...changes,
  })
  const env: Record<string, string> =
    entry.code.includes(SHOWN_ORIGIN) && !startsServer ? { CALLSHEET_BASE_URL: origin } : {}
  const run = await (host ? project.run(host, [], env) : project.node([entry.file ?? ''], env))
  return { ...run, output: run.output.replaceAll(origin, SHOWN_ORIGIN) }
}

describe.each(PAGES)('$path', (page) => {
  const { path, prose, quotes } = page
  const blocks = path === TUTORIAL ? [] : page.blocks
  // A page's plug-in is loaded by a host, so that is where its scripts run.
  const needsHost = blocks.some(isPlugin)

  beforeEach(() => {
    vi.stubEnv('HOME', createProject().root)
    vi.spyOn(console, 'log').mockReturnValue()
    return () => void vi.unstubAllEnvs().restoreAllMocks()
  })

  // The YAML on the pages of other tools is theirs, and runs in other-examples.test.ts.
  const isNative = (block: Block) =>
    isScript(block) || (block.language === 'yaml' && path === 'docs/formats.md')
  for (const { place, code, language } of needsHost ? [] : blocks.filter(isNative)) {
    const name = `script.test.${language}`
    it(`the script at ${place} passes`, async () => {
      const files = { ...FILES, ...filesOf(blocks) }
      const tests = code.includes('"snapshot"')
        ? (
            await createProject({
              ...files,
              ...configs({ baseUrl: await listen(), strict: true }),
              'a.test.json': code,
            }).run('vitest')
          ).tests
        : await runFile(name, { ...files, [name]: code }, { app: createApp, strict: true })
      expect(tests.filter(({ status }) => status !== 'passed')).toEqual([])
      expect(tests).not.toEqual([])
      expect(await check({ ...files, [name]: code }, name)).toEqual([])
    })
  }

  for (const entry of blocks.filter(isEntry)) {
    it(`${entry.file} at ${entry.place} runs scripts`, async () => {
      const { exitCode, output } = await runEntry(entry, page)
      expect(exitCode, output).toBe(0)
      expect(output).toContain('passed')
      expect(output).not.toMatch(/skipped|Warning \[/)
    })
  }

  for (const { place, file = '', code } of quotes) {
    it(`the block at ${place} is whole lines of ${file}`, () => {
      const source = readFileSync(join(REPO, file), 'utf8').replaceAll('\r\n', '\n')
      const quoted = code.replace(/.*\n/, '')
      expect(quoted.trim()).not.toBe('')
      expect(`\n${source}`).toContain(`\n${quoted}`)
    })
  }

  it('has no example that is left out', () => {
    const isLeftOut = (block: Block) =>
      isCode(block)
        ? !block.file || !blocks.some(isEntry)
        : block.language === '' || (isScript(block) && needsHost && !isTestFile(block))
    expect(blocks.filter(isLeftOut).map(({ place }) => place)).toEqual([])
  })

  it('has links that resolve', () => {
    const links = [...prose.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)]
    const broken = links.filter(([, file, anchor]) => {
      const target = file ? posix.join(posix.dirname(path), file) : path
      return !existsSync(join(REPO, target)) || (anchor && !anchorsOf(readPage(target)).includes(anchor))
    })
    expect(broken.map(([link]) => link)).toEqual([])
  })
})

describe('the README', () => {
  it('shows a failure as Vitest prints it', async () => {
    const [[config], [script]] = [README.blocks.filter(isEntry), README.blocks.filter(isTestFile)]
    const changes = filesOf([{ ...script, code: script.code.replace('1999', '1899') }])
    const { exitCode, output } = await runEntry(config, README, changes)
    const printed = /^ FAIL [^]*?(?=\n+⎯)/m.exec(output)?.[0].replace(/ +$/gm, '')
    expect(README.blocks.find(({ language }) => language === 'text')?.code).toBe(`${printed}\n`)
    expect(exitCode).toBe(1)
  })

  it('links to every page', () => {
    const isListed = (path: string) =>
      README.text.includes(`](${path})`) ||
      readPage('docs/formats.md').text.includes(`](${posix.relative('docs', path)})`)
    const unlisted = PAGES.filter(({ path }) => path !== README.path && !isListed(path))
    expect(unlisted.map(({ path }) => path)).toEqual([])
  })
})

describe('the recipes', () => {
  const page = readPage('docs/recipes.md')

  it('keep the headings that messages link to', () => {
    expect(anchorsOf(page)).toEqual(['recipes', 'nestjs', 'a-database', 'mocks', 'a-monorepo', 'staging'])
  })

  it('send calls to staging in that mode, and only in that mode', async () => {
    const staging = await serve()
    const { '.env.staging': settings, ...files } = filesOf(page.blocks)
    const [shownUrl] = /(?<=^CALLSHEET_BASE_URL=).+/m.exec(settings) ?? []
    const [command] = /(?<=^npx vitest run ).+/m.exec(page.blocks.map(({ code }) => code).join('')) ?? []
    const project = createProject({
      ...files,
      '.env.staging': settings.replace(shownUrl, staging.url),
      'src/app.ts': APP,
    })
    expect(project.read('.env.staging').match(/\w+:\/\/\S+/g)).toEqual([staging.url])

    const local = await project.run('vitest')
    expect(local.tests, local.output).toMatchObject([{ status: 'passed' }])
    expect(staging.calls()).toEqual([])

    const { tests, exitCode, output } = await project.run('vitest', command.split(' '))
    expect(tests, output).toMatchObject([{ status: 'passed' }])
    expect(exitCode).toBe(0)
    expect(staging.calls()).toEqual(['GET /products'])
    const notice = page.blocks.find(({ language }) => language === 'text')?.code
    expect(output.replace(staging.url, shownUrl)).toContain(notice)
  })
})

it('has a row for every code of a warning', () => {
  const sources = fastGlob
    .sync('src/**/*.ts', { cwd: REPO, absolute: true })
    .map((path) => readFileSync(path, 'utf8'))
  const codes =
    sources
      .join()
      .replace(/@example.*/g, '')
      .match(/(?<=(?:\bwarn(?:\?\.)?\(|code: )\s*')[a-z]+(?:-[a-z]+)+(?=')/g) ?? []
  const text = PAGES.map(({ prose }) => prose).join()
  expect(codes.length).toBeGreaterThan(15)
  expect(codes.filter((code) => !text.includes(`\`${code}\``))).toEqual([])
})

describe('the reference', () => {
  const keysOf = (definitions: Record<string, { companions?: readonly string[] }>) =>
    Object.entries(definitions).flatMap(([key, { companions = [] }]) => [key, ...companions])

  function membersOf(file: string, ...interfaces: string[]) {
    const source = readFileSync(join(REPO, 'src', file), 'utf8')
    return interfaces.flatMap((name) => {
      const body = new RegExp(`^export interface ${name}\\b[^]*?^}`, 'm').exec(source)?.[0] ?? ''
      return [...body.matchAll(/^ {2}(?:readonly )?(\w+)\??:/gm)].map(([, member]) => member)
    })
  }

  it.each([
    ['script key', 'language.md', 'Keys', Object.keys(STEP_KEYS)],
    ['body', 'language.md', 'Bodies', keysOf(BUILT_IN_KEYS.bodies)],
    ['binder', 'language.md', 'Binders', keysOf(BUILT_IN_KEYS.binders)],
    ['assertion', 'language.md matching.md', '', keysOf(BUILT_IN_KEYS.assertions)],
    ['operator', 'matching.md', 'Operators', Object.keys(OPERATORS)],
    ['function', 'workflows.md', 'Functions', Object.keys(BUILT_IN_KEYS.functions)],
    ['key of auth', 'authentication.md', '', keysOf(BUILT_IN_KEYS.auth)],
    ['option', 'options.md', '', membersOf('config/options.ts', 'Options', 'ServerOptions', 'TlsOptions')],
    [
      'member of Context',
      'plugins.md',
      'Context',
      membersOf('core/plugin.ts', 'StepContext', 'Context', 'ScriptVariables'),
    ],
  ])('has every %s in %s', (_, file, heading, names) => {
    const prose = file
      .split(' ')
      .map((each) => readPage(`docs/${each}`).prose)
      .join('\n')
    const section = heading ? prose.split(/^## /m).find((each) => each.startsWith(`${heading}\n`)) : prose
    const mentioned = [...(section ?? '').matchAll(/`(?:\{?")?([\w$]+)[^`]*`/g)].map(([, word]) => word)
    expect(names).not.toEqual([])
    expect(names.filter((name) => !mentioned.includes(name))).toEqual([])
  })
})
