// What the user should know about a whole run. It goes to stderr, so that a report on stdout stays valid.
import { realProcess } from '../source/lazy.ts'
import { displayPath } from '../source/paths.ts'
import { listed } from '../source/wording.ts'
import type { ProjectInfo } from './environment.ts'
import type { LoaderOptions } from './options.ts'
import { resolveSettings } from './settings.ts'

export function printNotice(text: string): void {
  realProcess.stderr.write(`${text}\n`)
}

/** Says where calls go, if the environment has overridden the options. */
export function printRedirect(options: LoaderOptions, project: ProjectInfo): void {
  try {
    const { redirectNotice } = resolveSettings(options, project)
    if (redirectNotice) printNotice(redirectNotice)
  } catch {
    // Each script reports it.
  }
}

/** What a project of the repo has, and the scripts inside it do not get. */
export interface MissedSetup {
  readonly name: string
  readonly root: string
  readonly setupFiles: readonly string[]
  readonly others?: readonly string[]
  readonly remedy: string
}

export function describeMissedSetup({ name, root, setupFiles, others = [], remedy }: MissedSetup): string {
  const files = setupFiles.map((path) => displayPath(path, root))
  const missed = [...(files.length > 0 ? [`setup files (${files.join(', ')})`] : []), ...others]
  return `callsheet: Scripts run without the ${listed(missed)} of the project "${name}". ${remedy}`
}
