import { locate } from '../../src/core/syntax/position.ts'
import { Checker } from '../../src/hosts/check.ts'
import { createProject, type Files } from './project.ts'

/** What `callsheet check` finds in one of `files`, as lines such as `2:20 error [unknown-key] Unknown key…`. */
export async function check(files: Files, name: string, options = {}) {
  const project = createProject(files)
  const importModule = (path) => import(path)
  const checker = await Checker.of({ options, project: { root: project.root }, importModule })
  const { diagnostics } = await checker.check(project.path(name))
  const lines = diagnostics
    .toSorted((a, b) => a.at.offset - b.at.offset)
    .map(
      ({ at, severity, code, message }) =>
        `${locate(at).line}:${locate(at).column} ${severity} [${code}] ${message}`,
    )
  return [...new Set(lines)]
}
