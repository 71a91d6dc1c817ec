import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { stripVTControlCharacters } from 'node:util'
import { onTestFinished } from 'vitest'
import type { HostName, Report } from './project.ts'
import { serve } from './server.ts'

export const HOSTS: HostName[] = ['vitest', 'jest']
export const BINARIES = { vitest: 'node_modules/vitest/vitest.mjs', jest: 'node_modules/jest/bin/jest.js' }

/** A script with one item a line, so that item n is on line n + 1. */
export function lines(...items: unknown[]) {
  return `[\n${items.map((item) => `  ${JSON.stringify(item)}`).join(',\n')}\n]\n`
}

/** A step that asks for its own name. */
export function step(name: string, more: object = {}) {
  return { name, GET: `/${name}`, ...more }
}

/** Answers 500 where the path has "broken" in it. `paths` gives what was asked for, in order. */
export async function serveApi() {
  const server = await serve(({ url }, response) => {
    if (url.includes('broken')) response.statusCode = 500
    return { url }
  })
  const paths = (prefix = '') =>
    server.requests.map(({ url }) => url.slice(1)).filter((path) => path.startsWith(prefix))
  return { ...server, paths }
}

/** Each file's statuses, such as `{ 'a.test.json': 'passed skipped' }`. */
export function summary({ tests, fileErrors }: Report) {
  const files: Record<string, string> = {}
  for (const { file, status } of tests) files[file] = files[file] ? `${files[file]} ${status}` : status
  for (const file of Object.keys(fileErrors)) files[file] = `${files[file] ?? ''} error`.trim()
  return files
}

/** A config for either host, with the user's own settings beside Callsheet's options. */
export function configsWith(options: object, own: { vitest?: object; jest?: object }) {
  const [given, vitest, jest] = [options, own.vitest ?? {}, own.jest ?? {}].map((it) => JSON.stringify(it))
  return {
    'vitest.config.mjs': `import { callsheet } from 'callsheet/vitest'
      export default { plugins: [callsheet(${given})], test: ${vitest} }`,
    'jest.config.cjs': `module.exports = require('callsheet/jest').withCallsheet(${jest}, ${given})`,
  }
}

/** The first lines of a file that uses the runner's API, as `host`, and the loader. */
export function prelude(host: HostName) {
  return host === 'vitest'
    ? `import * as host from 'vitest'\nimport { describeScripts } from 'callsheet'\n`
    : `const host = require('@jest/globals')\nconst { describeScripts } = require('callsheet')\n`
}

/** Follows a process that keeps running, and ends it with the test. */
export function follow(child: ChildProcess) {
  let output = ''
  let read = 0
  let isOver = false
  let wake = () => {}
  const closed = once(child, 'close').then(() => ((isOver = true), wake()))
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding('utf8').on('data', (text) => ((output += text), wake()))
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') console.log(output)
    child.kill('SIGKILL')
    await closed
  })
  return {
    child,
    closed,
    /** Waits for the next match, and gives it with all that was printed since the last. */
    async next(pattern: RegExp) {
      for (;;) {
        const match = pattern.exec(output.slice(read))
        if (match) {
          const printed = output.slice(read, (read += match.index + match[0].length))
          return { match, printed: stripVTControlCharacters(printed) }
        }
        if (isOver) throw new Error(`The process ended without printing ${pattern}.`)
        await new Promise<void>((resolve) => (wake = resolve))
      }
    },
  }
}
