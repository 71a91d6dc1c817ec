import { once } from 'node:events'
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import createApp from '../../fixtures/demo/api/app.ts'
import { configs, createProject, type Files, type HostName, REPO } from './project.ts'
import type { Result } from './run.ts'

/** A fresh demo API on loopback, until the running test ends. Gives its URL. */
export async function serveDemo() {
  const server = createApp().listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}

/** Runs a copy of `fixtures/formats/<format>`, and any more files, under a real host. Tests come with their lines. */
export function runSuite(
  host: HostName,
  format: string,
  options: object,
  files: Files = {},
  env?: Record<string, string>,
) {
  const project = createProject(configs(options))
  cpSync(join(REPO, 'fixtures/formats', format), project.root, { recursive: true })
  project.write(files)
  return project.run(host, [host === 'vitest' ? '--includeTaskLocation' : '--testLocationInResults'], env)
}

/** The test failed with this message, on the first line of `source` that has `marker`. */
export function expectFailure(test: Result, message: string | RegExp, source: string, marker: string) {
  expect(test.status, test.name).toBe('failed')
  // A code frame quotes the file, which must not pass for the message.
  expect(test.message.replace(/^ *\d*\|.*$/gm, '')).toMatch(message)
  expect(source).toContain(marker)
  const line = source.slice(0, source.indexOf(marker)).split('\n').length
  expect(/ ❯ \S+:(\d+):\d+/.exec(test.message)?.[1], test.message).toBe(String(line))
}
