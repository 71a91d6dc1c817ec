// Notices about a whole run. They go to stderr, so that a report on stdout stays valid.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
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

/** Prints where requests go, if `CALLSHEET_BASE_URL` has overridden the options. */
export function printRedirect(options: LoaderOptions, project: ProjectInfo): void {
  try {
    const { redirectNotice } = resolveSettings(options, project)
    if (redirectNotice) printNotice(redirectNotice)
  } catch {
    // The settings are invalid. Each script reports that when it runs.
  }
}

/** Returns no notice unless there is an app or a plugin, since only those can depend on the setup files. */
export function describeDroppedSetup(
  files: readonly string[],
  options: LoaderOptions,
  hint: string,
): string[] {
  if (files.length === 0 || (options.app === undefined && !options.plugins?.length)) return []
  return [
    `callsheet: Scripts run in Node, so they skip the setup files of your browser-like environment (${files.join(', ')}). ${hint}`,
  ]
}

/** The settings of one of the user's projects that the scripts inside its folder do not get. */
export interface MissedSetup {
  readonly name: string
  readonly root: string
  readonly setupFiles: readonly string[]
  readonly others?: readonly string[]
  readonly hint: string
}

export function describeMissedSetup({ name, root, setupFiles, others = [], hint }: MissedSetup): string {
  const files = setupFiles.map((path) => displayPath(path, root))
  const missed = [...(files.length > 0 ? [`setup files (${files.join(', ')})`] : []), ...others]
  return `callsheet: Scripts run without the ${formatList(missed)} of the project "${name}". ${hint}`
}

/** NestJS sets `rootDir` to `src`, which is easy to overlook. */
export function rootDirHint(root: string): string {
  if (existsSync(join(root, 'package.json'))) return ''
  return ` Paths are relative to Jest's rootDir, which is ${root}. ${nestHint()}`
}
