import { mkdirSync, readFileSync, rmSync } from 'node:fs'
import fastGlob from 'fast-glob'
import { init } from '../../../src/cli/init/index.ts'
import { createProject, type Files, type Project } from '../../support/project.ts'

/** The options that `--base-url http://localhost:3000` gives. */
export const OPTIONS = `{ dir: 'api', baseUrl: 'http://localhost:3000', strict: true }`
export const BASE_URL = { 'base-url': 'http://localhost:3000' }

/** A project in which no runner is installed, unless `files` say so. */
export function bareProject(files: Files = {}) {
  const project = createProject()
  rmSync(project.path('node_modules'), { recursive: true })
  mkdirSync(project.path('node_modules'))
  project.write(files)
  return project
}

/** Every byte of the project. */
export function contents({ root }: Project) {
  const names = fastGlob.sync('**', { cwd: root, dot: true, ignore: ['**/node_modules'] }).toSorted()
  return Object.fromEntries(names.map((name) => [name, readFileSync(`${root}/${name}`, 'latin1')]))
}

/** Runs `init` twice, and throws if the second run changes anything. */
export async function initIn(files: Files, flags: Record<string, string> = BASE_URL, folder = '.') {
  const project = bareProject(files)
  const run = () => init(project.path(folder), new Map(Object.entries(flags)))
  const before = contents(project)
  const output = await run()
  const after = contents(project)
  const secondOutput = await run()
  if (JSON.stringify(contents(project)) !== JSON.stringify(after))
    throw new Error('The second run changed a file.')
  const changed = Object.keys(after).filter((name) => after[name] !== before[name])
  const commands = output
    .split('run:\n')
    .at(-1)
    ?.split('\n')
    .map((line) => line.trim())
  return { project, output, secondOutput, changed, commands }
}
