import { execFileSync } from 'node:child_process'
import { describe } from 'vitest'
import { configsWith, HOSTS } from '../../support/hosts.ts'
import { createProject, type Files, type HostName, type Project } from '../../support/project.ts'

/** Declares tests for these hosts. An installation of the packed package has only one of them: `TEST_HOST`. */
export function describeUnder(hosts: HostName | 'each host', declare: (host: HostName) => void) {
  const installed = HOSTS.filter((host) => host === (process.env.TEST_HOST ?? host))
  for (const host of installed)
    if (hosts === host || hosts === 'each host') describe(host, () => declare(host))
}

/** Jest runs these projects without a compiler, so their few forms of `import` and `export` become CommonJS. */
function toCommonJs(code: string) {
  return code
    .replace(/import \{(.*)\} from 'vitest'/, (_, names) => {
      return `const {${names.replace(/\bvi\b/, 'jest: vi')}} = require('@jest/globals')`
    })
    .replace(/import \* as (\w+) from 'vitest'/, "const $1 = require('@jest/globals')")
    .replace(/import (\{.*\}|\w+) from ('.*')/g, 'const $1 = require($2)')
    .replace(/export const (\w+) =/g, 'const $1 = exports.$1 =')
    .replace('export default', 'exports.default =')
}

interface Repo {
  options: object
  /** For either host. `setup.js` is the setup file, if there is one. */
  settings?: object
  files: Files
  packages?: string[]
}

/** The same repo for either host, from sources that are written for Vitest. */
export function createRepo(host: HostName, { options, settings, files, packages }: Repo) {
  const setup = 'setup.js' in files ? ['./setup.js'] : []
  const sources = Object.entries(files).map(([name, content]) => [
    name,
    host === 'jest' && name.endsWith('.js') ? toCommonJs(String(content)) : content,
  ])
  const own = {
    vitest: { setupFiles: setup, ...settings },
    jest: { setupFilesAfterEnv: setup, ...settings },
  }
  return createProject({ ...configsWith(options, own), ...Object.fromEntries(sources) }, packages)
}

/** A module that appends to `<name of the running test file>.log`. */
export const LOG = `
import { appendFileSync } from 'node:fs'
import { expect } from 'vitest'
const file = expect.getState().testPath.replace(/\\.test\\.\\w+$/, '.log')
export const log = (line) => appendFileSync(file, line + '\\n')`

export function logOf(project: Project, name: string) {
  return project.read(`${name}.log`).trim().split('\n').join(', ')
}

export function commitAll({ root }: Project) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Start']])
    execFileSync('git', args, { cwd: root, env: { PATH: process.env.PATH }, stdio: 'ignore' })
}
