import { dirname } from 'node:path'
import { group } from '../formats/build.ts'
import type { FormatContext, FrontEnd } from '../formats/format.ts'
import { FORMATS, recognise } from '../formats/recognise.ts'
import { planScripts } from '../script/plan-scripts.ts'
import { type Plan, testsIn } from '../script/plan.ts'
import { ScriptError } from '../source/errors.ts'
import { lazy } from '../source/lazy.ts'
import { parseTree } from '../source/parse-tree.ts'
import { titleOfFile } from '../source/paths.ts'
import type { SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { hookPaths } from './discovery.ts'
import { entryPath } from './entries.ts'
import { withStrayHint } from './stray.ts'

/** Each is a CommonJS file of its own, so that it can be loaded at once, and only when one of its files is met. */
const FRONT_ENDS = new Map(FORMATS.map((name) => [name, lazy<FrontEnd>(entryPath(`format-${name}.cjs`))]))

/** The plan of a file in any format. */
export function planFile(file: SourceFile, context: FormatContext): Plan {
  let tree: Node | undefined
  let syntaxError: unknown
  try {
    tree = parseTree(file)
  } catch (error) {
    syntaxError = error
  }
  const format = recognise({ file, tree })
  const frontEnd = format && FRONT_ENDS.get(format)?.()
  if (frontEnd) {
    const root = group(titleOfFile(file.location), { file, offset: 0 }, frontEnd({ file, tree }, context))
    const isHook = (['setup', 'teardown'] as const).some((hook) =>
      hookPaths(dirname(file.location), hook).includes(file.location),
    )
    if (testsIn(root).length === 0 && !isHook)
      throw new ScriptError(`This ${format} file has no tests.`, root)
    return { root, fragments: [] }
  }
  if (!tree) throw syntaxError
  try {
    return planScripts(tree, { ...context, parse: parseTree })
  } catch (error) {
    if (error instanceof ScriptError) error.message = withStrayHint(error.message, tree)
    throw error
  }
}
