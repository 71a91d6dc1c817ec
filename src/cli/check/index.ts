import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { describeNoMatch, listScripts, listSetupsAndTeardowns, selectionOf } from '../../config/discovery.ts'
import { isFile } from '../../core/files.ts'
import { isInside } from '../../core/paths.ts'
import { locate } from '../../core/syntax/position.ts'
import { pluralize } from '../../core/wording.ts'
import { Checker, type ConfiguredProject, type Diagnostic } from '../../hosts/check.ts'
import { printNotice } from '../../hosts/notices.ts'
import { type Arguments, print, relativePath } from '../command.ts'
import { withProjects } from './projects.ts'

/** A diagnostic, as `--json` prints it. */
interface Problem extends Omit<Diagnostic, 'at'> {
  readonly file: string
  readonly line: number
  readonly column: number
}

interface Result {
  readonly scripts: ReadonlySet<string>
  readonly diagnostics: readonly Diagnostic[]
}

export async function run({ operands, flags }: Arguments): Promise<void> {
  const missing = operands.find((path) => !existsSync(path))
  if (missing !== undefined) throw new Error(`Cannot find ${missing}.`)
  const places = operands.map((path) => resolve(path))
  const { scripts, diagnostics } =
    (await withProjects(flags.get('config'), (projects) => checkProjects(projects, places))) ??
    (await checkWithoutConfig(places))

  const problems = toProblems(diagnostics)
  // JSON escapes control characters itself, and must not be changed.
  if (flags.has('json')) console.log(JSON.stringify(problems, null, 2))
  else for (const problem of problems) print(describe(problem))

  const errors = problems.filter(({ severity }) => severity === 'error').length
  const summary = `Found ${pluralize(errors, 'error')} and ${pluralize(problems.length - errors, 'warning')} in ${pluralize(scripts.size, 'script')}.`
  if (errors > 0) throw new Error(summary)
  if (problems.length > 0 || process.stderr.isTTY) printNotice(`callsheet: ${summary}`)
}

function checkWithoutConfig(places: readonly string[]): Promise<Result> {
  printNotice(
    'callsheet: Found no Vitest or Jest config with the plugin, so your plugins are not known, and variables are not checked. Name the config with --config.',
  )
  const importModule = (): Promise<undefined> => Promise.resolve(undefined)
  return checkProjects([{ options: {}, project: { root: process.cwd() }, importModule }], places, false)
}

async function checkProjects(
  projects: readonly ConfiguredProject[],
  places: readonly string[],
  knowsOptions = true,
): Promise<Result> {
  const result = { scripts: new Set<string>(), diagnostics: new Array<Diagnostic>() }
  const add = async (checker: Checker, path: string): Promise<void> => {
    result.scripts.add(path)
    for (const diagnostic of (await checker.check(path)).diagnostics) result.diagnostics.push(diagnostic)
  }
  const loaded: { checker: Checker; scripts: string[]; root: string }[] = []
  for (const each of projects) {
    const { root } = each.project
    const selection = selectionOf(each.options, root)
    const own = listScripts(selection)
    if (own.length === 0 && places.length === 0 && projects.length === 1)
      throw new Error(describeNoMatch(selection))
    const scripts = [...own, ...listSetupsAndTeardowns(selection, root)]
    loaded.push({ checker: await Checker.of(each, knowsOptions), scripts, root })
  }

  const all = loaded.flatMap(({ checker, scripts }) => scripts.map((path) => ({ checker, path })))
  if (places.length === 0) for (const { checker, path } of all) await add(checker, path)
  for (const place of places) {
    let chosen = all.filter(({ path }) => isInside(path, place))
    // An included file gets its variables and templates from the scripts that include it.
    if (chosen.length === 0) {
      const checked = await Promise.all(all.map(({ checker, path }) => checker.check(path)))
      chosen = all.filter((_, index) =>
        [...(checked[index]?.dependencies ?? [])].some((each) => isInside(each, place) && isFile(each)),
      )
    }
    const { checker } = loaded.find(({ root }) => isInside(place, root)) ?? loaded[0] ?? {}
    if (chosen.length === 0 && checker && isFile(place)) chosen = [{ checker, path: place }]
    if (chosen.length === 0) throw new Error(`There are no scripts in ${relativePath(place)}.`)
    for (const each of chosen) await add(each.checker, each.path)
  }
  return result
}

/** A mistake in a template or an included file is found once for each use, but listed only once. */
function toProblems(diagnostics: readonly Diagnostic[]): Problem[] {
  const problems = diagnostics.map(({ severity, code, message, at }): Problem => ({
    file: relativePath(at.file.location),
    ...locate(at),
    severity,
    code,
    message,
  }))
  return [...new Map(problems.map((each) => [describe(each), each])).values()].toSorted(
    (a, b) => a.file.localeCompare(b.file, 'en') || a.line - b.line || a.column - b.column,
  )
}

function describe({ file, line, column, severity, code, message }: Problem): string {
  return `${file}:${line}:${column}: ${severity}: ${message.replace(/\s*\n\s*/g, ' ')} [${code}]`
}
