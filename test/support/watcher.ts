import { renameSync } from 'node:fs'
import type { Project } from './project.ts'
import { follow } from './hosts.ts'

/** In one move, so that a watcher never sees half a file. */
export function save(project: Project, name: string, content: unknown) {
  project.write({ 'node_modules/draft': content })
  renameSync(project.path('node_modules/draft'), project.path(name))
}

/** `run` waits for the next run's report: the titles of the tests that passed, by file. */
export function watch(project: Project, args: string[]) {
  const watcher = follow(project.spawn(args))
  const run = async () => {
    const { match, printed } = await watcher.next(/RAN (.*)\n/)
    return { files: JSON.parse(match[1]), printed }
  }
  const after = async (name: string, content: unknown) => (save(project, name, content), (await run()).files)
  return { ...watcher, run, after }
}

export const VITEST_REPORTER = `
import { basename } from 'node:path'
export default class {
  onTestRunEnd(modules) {
    this.files = modules.map((module) => [
      basename(module.moduleId, '.test.json'),
      module.ok() ? [...module.children.allTests('passed')].map(({ name }) => name).join() : 'FAILED',
    ])
  }
  onWatcherStart() { console.log('RAN', JSON.stringify(Object.fromEntries(this.files))) }
  onTestRemoved(path) { console.log('REMOVED', basename(path)) }
}`
