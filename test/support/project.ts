import { spawn } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { stripVTControlCharacters } from 'node:util'
import { onTestFinished } from 'vitest'

export const REPO = fileURLToPath(new URL('../..', import.meta.url))

/** A folder with the packed package and one version of one host, in place of this checkout's. */
export const INSTALLATION = process.env.TEST_INSTALLATION
const MODULES = join(INSTALLATION ?? REPO, 'node_modules')

export function vitestMajor() {
  return Number.parseInt(JSON.parse(readFileSync(join(MODULES, 'vitest/package.json'), 'utf8')).version)
}

/** Text and bytes are written as they are, and anything else as JSON. */
export type Files = Record<string, unknown>

export interface Run {
  exitCode: number | null
  /** stdout and stderr, without colours. */
  output: string
}

export interface ReportedTest {
  file: string
  /** The titles of the describes and of the test, joined by " > ". */
  name: string
  title: string
  status: 'passed' | 'failed' | 'skipped'
  messages: string[]
  line?: number
}

export interface Report extends Run {
  tests: ReportedTest[]
  /** The message of each file that failed as a whole. */
  fileErrors: Record<string, string>
}

const BINARIES = { vitest: 'node_modules/vitest/vitest.mjs', jest: 'node_modules/jest/bin/jest.js' }
export type HostName = keyof typeof BINARIES

/** Jest ends too soon to gain from V8's optimizing compilers, which take a fifth of its CPU time. */
const JEST_V8_FLAGS = ['--liftoff-only', '--no-turbofan']

interface Place {
  /** An existing project, in place of a new folder. */
  root?: string
  isLinked?: boolean
}

/** A user's project in a temporary folder, with the built package linked into it. */
export class Project {
  readonly root: string

  constructor(files: Files = {}, packages: string[] = [], { root, isLinked = true }: Place = {}) {
    this.root = realpathSync(root ?? mkdtempSync(join(tmpdir(), 'callsheet-')))
    if (isLinked) this.#linkPackages(packages)
    this.write({ ...(!root && { 'package.json': { private: true } }), ...files })
  }

  path(name: string) {
    return join(this.root, name)
  }

  read(name: string) {
    return readFileSync(this.path(name), 'utf8')
  }

  write(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      const isRaw = typeof content === 'string' || content instanceof Uint8Array
      mkdirSync(dirname(this.path(name)), { recursive: true })
      writeFileSync(this.path(name), isRaw ? content : JSON.stringify(content, null, 2))
    }
  }

  remove() {
    rmSync(this.root, { recursive: true, force: true })
  }

  /** Starts Node in the project, with nothing of the outer test run in its environment. */
  spawn(args: string[], env: Record<string, string> = {}) {
    const inherited = Object.entries(process.env).filter(([name]) =>
      /^(?:PATH|TMPDIR|SystemRoot)$/i.test(name),
    )
    // The npm package `node` brings another version of Node.
    const installed = this.path('node_modules/node/bin/node')
    const flags = args[0] === BINARIES.jest ? JEST_V8_FLAGS : []
    return spawn(existsSync(installed) ? installed : process.execPath, [...flags, ...args], {
      cwd: this.root,
      env: { ...Object.fromEntries(inherited), HOME: this.root, NO_COLOR: '1', ...env },
    })
  }

  node(args: string[], env?: Record<string, string>): Promise<Run> {
    const child = this.spawn(args, env)
    let output = ''
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (output += text))
    return new Promise((resolve) =>
      child.on('close', (exitCode) => resolve({ exitCode, output: stripVTControlCharacters(output) })),
    )
  }

  /** Runs a host once, and gives both what it printed and its JSON report. */
  async run(host: HostName, args: string[] = [], env?: Record<string, string>): Promise<Report> {
    const reportFile = this.path('node_modules/report.json')
    rmSync(reportFile, { force: true })
    const flags =
      host === 'vitest'
        ? ['run', '--reporter=default', '--reporter=json', `--outputFile.json=${reportFile}`]
        : ['--json', `--outputFile=${reportFile}`, '--no-watchman']
    const run = await this.node([BINARIES[host], ...flags, ...args], env)
    let files
    try {
      files = JSON.parse(readFileSync(reportFile, 'utf8')).testResults
    } catch {
      return { ...run, tests: [], fileErrors: {} }
    }
    const report: Report = { ...run, tests: [], fileErrors: {} }
    for (const { name, message, status, assertionResults } of files.toSorted((a, b) =>
      a.name.localeCompare(b.name),
    )) {
      const file = relative(this.root, name)
      const tests = assertionResults.map((test) => ({
        file,
        name: [...test.ancestorTitles, test.title].join(' > '),
        title: test.title,
        status: ['passed', 'failed'].includes(test.status) ? test.status : 'skipped',
        messages: test.failureMessages.map(stripVTControlCharacters),
        line: test.location?.line,
      }))
      report.tests.push(...tests)
      if (status === 'failed' && !tests.some((test) => test.status === 'failed'))
        report.fileErrors[file] = stripVTControlCharacters(message)
    }
    return report
  }

  #linkPackages(packages: string[]) {
    for (const name of ['vitest', 'jest', '@jest/globals', 'node'])
      if (existsSync(join(MODULES, name))) this.#link(name, join(MODULES, name))
    for (const name of packages) this.#link(name, join(REPO, 'node_modules', name))
    this.#link('callsheet', INSTALLATION ? join(MODULES, 'callsheet') : REPO)
  }

  #link(name: string, target: string) {
    const path = this.path(join('node_modules', name))
    mkdirSync(dirname(path), { recursive: true })
    symlinkSync(target, path, 'junction')
  }
}

/** A project that is removed when the running test ends. */
export function createProject(files?: Files, packages?: string[]) {
  const project = new Project(files, packages)
  onTestFinished(() => project.remove())
  return project
}

/** The config files that turn Callsheet on in both hosts. */
export function configs(options: object = {}): Files {
  const given = JSON.stringify(options)
  return {
    'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'\nexport default { plugins: [callsheet(${given})] }\n`,
    'jest.config.cjs': `module.exports = require('callsheet/jest').withCallsheet({}, ${given})\n`,
  }
}
