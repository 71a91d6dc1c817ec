import { rmSync } from 'node:fs'
import { basename } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { type Files, Project } from '../support/project.ts'
import { type Case, type Failed, NEVER, scriptText, type Warned } from './case.ts'
import { startServer } from './server.ts'

export interface Observed {
  /** Contains the script's folder, however the host names it. */
  origin: string
  name: string
  status: string
  messages: string[]
}

/** Runs all the scripts in the project's `scripts` folder. */
export type Host = (
  project: Project,
  env: Record<string, string>,
) => Promise<{ exitCode: number | null; output: string; tests: Observed[] }>

const SCRIPT = 'case.test.json'
const topics = import.meta.glob<Case[]>('./cases/*.ts', { eager: true, import: 'default' })
const cases = Object.entries(topics).flatMap(([path, list]) => {
  const topic = basename(path, '.ts')
  return list.map((each, index) => ({ ...each, topic, folder: `${topic}-${index}-case` }))
})

let server: Awaited<ReturnType<typeof startServer>>
let project: Project
/** Holds the hosts' temporary folder, and beside it a folder that scripts may not write to. */
let elsewhere: Project

/** Anew for each host, so that none passes on a file that another wrote. */
function writeCases(selected: typeof cases) {
  rmSync(project.path('scripts'), { recursive: true, force: true })
  for (const { folder, script, files } of selected) {
    for (const [name, content] of Object.entries({ [SCRIPT]: script, ...files })) {
      const path = name.startsWith('/') ? name : `scripts/${folder}/${name}`
      project.write({ [path]: content instanceof Uint8Array ? content : scriptText(content) })
    }
  }
}

function positionOf(text: string, file: string) {
  const source = project.read(`scripts/${file}`)
  expect(source).toContain(text)
  const lines = source.slice(0, source.indexOf(text)).split('\n')
  return [lines.length, lines.at(-1).length + 1]
}

function checkWarnings(output: string, wanted: Warned[], folder: string) {
  const printed = [...output.matchAll(new RegExp(`Warning \\[(.*?)\\] scripts/${folder}/(\\S+)\\n(.*)`, 'g'))]
  expect
    .soft(printed.map(([, code, place]) => `${code} ${place}`))
    .toEqual(
      wanted.map(
        ({ code, at, file = SCRIPT }) => `${code} ${file}:${positionOf(at, `${folder}/${file}`).join(':')}`,
      ),
    )
  for (const [index, { message }] of wanted.entries()) expect.soft(printed[index]?.[3] ?? '').toMatch(message)
}

function checkFailure(test: Observed, wanted: Failed, folder: string) {
  const { message, without, at, file = SCRIPT } = wanted
  const stack = stripVTControlCharacters(test.messages.join('\n'))
  // A code frame quotes the script, which must not pass for the message.
  const text = stack.replace(/^[ >]*\d* ?\|.*$/gm, '')
  expect.soft(text, test.name).toMatch(message)
  if (without) expect.soft(text, test.name).not.toContain(without)
  expect.soft(stack, test.name).not.toMatch(/^\s+at .*(?:\.[cm]?[jt]s|node:.*):\d+/m)

  let { line, column } = wanted
  if (at !== undefined) {
    ;[line, column] = positionOf(at, `${folder}/${file}`)
  }
  const place = /^\s+at (.+:\d+:\d+)\)?$/m.exec(stack)?.[1]
  expect
    .soft(`${place}:`, test.name)
    .toMatch(line ? `${folder}/${file}:${line}:${column ? `${column}:` : ''}` : /:\d+:\d+:$/)
}

/**
 * Declares every case under each of the hosts, but for the topics that `leftOut` lists under a host's name.
 * `hostFiles` gives the files that the hosts need, for some options.
 */
export function describeConformance(
  hosts: Record<string, Host>,
  hostFiles: (options: object) => Files,
  leftOut: Record<string, string[]> = {},
) {
  let options: object
  beforeAll(async () => {
    server = await startServer()
    elsewhere = new Project({ 'tmp/.keep': '' })
    options = {
      baseUrl: `${server.url}/api`,
      allowRemote: [server.url],
      vars: { origin: server.url, port: server.port, outside: elsewhere.path('outside') },
    }
    project = new Project(hostFiles(options))
  })

  afterAll(() => {
    server.close()
    project.remove()
    elsewhere.remove()
  })

  describe.each(Object.entries(hosts))('under %s', (name, host) => {
    describeCases(
      host,
      cases.filter(({ topic }) => !leftOut[name]?.includes(topic)),
    )

    it('fails every case that has a warning, with the strict option', async () => {
      const warned = cases.filter(({ warnings }) => warnings?.length)
      writeCases(warned)
      project.write(hostFiles({ ...options, strict: true }))
      onTestFinished(() => project.write(hostFiles(options)))
      const { tests, output } = await host(project, {})
      expect(output).not.toContain('Warning [')
      for (const { folder, warnings } of warned) {
        const failures = tests.filter(
          ({ origin, status }) => status === 'failed' && new RegExp(`[/ ]${folder}/`).test(origin),
        )
        expect
          .soft(failures.flatMap(({ messages }) => messages).join('\n'), folder)
          .toContain(`[${warnings[0].code}]`)
      }
    })
  })
}

function describeCases(host: Host, selected: typeof cases) {
  let run: Awaited<ReturnType<Host>>

  beforeAll(async () => {
    writeCases(selected)
    server.requests.length = 0
    run = await host(project, { CONFORMANCE_REAL: 'from the process', TMPDIR: elsewhere.path('tmp') })
  }, 300_000)

  it('fails the run, and sends nothing that a failure should have stopped', () => {
    expect(run.exitCode, run.output.slice(-2000)).toBe(1)
    expect(server.requests.length).toBeGreaterThan(0)
    expect(server.calls().filter((call) => call.includes(`/api${NEVER}`))).toEqual([])
  })

  for (const { topic, title, folder, expected, names, prints, warnings = [] } of selected) {
    it(`${topic}: ${title}`, () => {
      const tests = run.tests.filter(({ origin }) => new RegExp(`[/ ]${folder}/`).test(origin))
      expect(tests.map(({ name }) => name)).toHaveLength(expected.length)
      for (const [index, test] of tests.entries()) {
        const wanted = expected[index]
        const status = typeof wanted === 'string' ? wanted : 'failed'
        expect.soft(test.status, [test.name, ...test.messages].join('\n')).toBe(status)
        if (typeof wanted !== 'string' && test.status === 'failed') checkFailure(test, wanted, folder)
        if (names) expect.soft(test.name.slice(-names[index].length)).toBe(names[index])
      }
      checkWarnings(run.output, warnings, folder)
      if (prints) expect(run.output).toContain(prints)
    })
  }
}
