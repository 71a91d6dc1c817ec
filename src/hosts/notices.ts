// What the user should know about a whole run. It goes to stderr, so that a report on stdout stays valid.
import type { ProjectInfo } from '../config/environment.ts'
import type { LoaderOptions } from '../config/options.ts'
import { resolveSettings } from '../config/settings.ts'
import { entryPath, realProcess } from '../core/lazy.ts'
import { displayPath, toPosix } from '../core/paths.ts'
import { formatList } from '../core/wording.ts'

export function nestHint(): string {
  return `For a NestJS project, see ${toPosix(entryPath('../docs/recipes.md'))}#nestjs`
}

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

/** Without the user's code in the process, a browser's setup files make no difference. */
export function describeDroppedSetup(
  files: readonly string[],
  options: LoaderOptions,
  remedy: string,
): string[] {
  if (files.length === 0 || (options.app === undefined && !options.plugins?.length)) return []
  return [
    `callsheet: Scripts run in Node, so they skip the setup files of your browser-like environment (${files.join(', ')}). ${remedy}`,
  ]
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
  return `callsheet: Scripts run without the ${formatList(missed)} of the project "${name}". ${remedy}`
}
