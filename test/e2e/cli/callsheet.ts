import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { type Project, REPO } from '../../support/project.ts'

export const manifest = createRequire(import.meta.url)('../../../package.json')

/** Runs the file that package.json names as the command. */
export async function callsheet(project: Project, ...args: string[]) {
  const child = project.spawn([join(REPO, manifest.bin.callsheet), ...args])
  const closed = new Promise((resolve) => child.on('close', resolve))
  const [stdout, stderr, exitCode] = await Promise.all([text(child.stdout), text(child.stderr), closed])
  return { exitCode, stdout, stderr }
}

export function filesIn(project: Project, folder: string) {
  const names = readdirSync(project.path(folder)).toSorted()
  return Object.fromEntries(names.map((name) => [name, project.read(join(folder, name))]))
}

export function headers(byName: Record<string, string>) {
  return Object.entries(byName).map(([name, value]) => ({ name, value }))
}

/** A recorded exchange, from a line such as `GET /pets 200`. */
export function entry(line: string, { request = {}, response = {}, ...ours }: Record<string, unknown> = {}) {
  const [method, target, status = 200] = line.split(' ')
  return {
    request: { method, url: `http://127.0.0.1:50123${target}`, ...request },
    response: { status: Number(status), ...response },
    _test: 'a test',
    _verdict: 'passed',
    ...ours,
  }
}

export function recording(entries: unknown[], script = 'pets.test.json') {
  return { log: { version: '1.2', _format: 1, _script: script, entries } }
}
