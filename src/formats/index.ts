import { ScriptError } from '../core/errors.ts'
import { parseTree, readScriptFile } from '../core/files.ts'
import { loadEntry } from '../core/lazy.ts'
import { isSetupOrTeardown, titleOfFile } from '../core/paths.ts'
import { createGroup, type FrontEnd, type Plan, type PlanContext, stepsIn } from '../core/plan.ts'
import { findSecretsInText, findSecretsInTree } from '../core/secrets/find.ts'
import type { SourceFile } from '../core/syntax/position.ts'
import { itemsOf, type Node } from '../core/syntax/tree.ts'
import { looksLikeScript } from '../script/lint/scripts.ts'
import { planScripts } from '../script/planner.ts'
import { literalsIn } from '../script/secrets.ts'
import { parseUnravl } from '../script/unravl.ts'
import type { ForeignFile, Format } from './kit.ts'
import type { FormatOptions } from './options.ts'
import { type FormatName, recognize } from './recognize.ts'

/** The front end for a file in any format. It chooses between Callsheet's own scripts and those of other tools. */
export function anyFormat(options: FormatOptions): FrontEnd {
  const plan: FrontEnd = (file, context) => {
    try {
      return planFile(file, context, options)
    } catch (error) {
      // There is no plan to find the secrets in, and the error's code frame is about to be shown.
      const { text = '' } = (error instanceof ScriptError && error.at?.file) || {}
      findSecretsInText(text, context.secrets, literalsIn)
      throw error
    }
  }
  return Object.assign(plan, { read: (path: string) => readFile(path, options) })
}

/** A rest-tests file may be in any encoding. Its keys are ASCII, so it is recognized even if the rest is garbled. */
function readFile(path: string, options: FormatOptions): SourceFile {
  try {
    return readScriptFile(path)
  } catch (error) {
    if (!(error instanceof ScriptError) || error.code !== 'SYNTAX_ERROR' || !error.at) throw error
    const { file } = error.at
    if (recognize({ file, tree: tryParse(file, options).tree }) !== 'rest-tests') throw error
    // The format reads the file again, in this encoding.
    if (options.restTests?.sourceEncoding !== undefined) return file
    error.message += ' Or name its encoding in the option formats.restTests.sourceEncoding.'
    throw error
  }
}

function tryParse(file: SourceFile, options: FormatOptions): { tree?: Node; syntaxError?: unknown } {
  try {
    return { tree: options.unravl ? parseUnravl(file) : parseTree(file) }
  } catch (syntaxError) {
    return { syntaxError }
  }
}

function planFile(file: SourceFile, context: PlanContext, options: FormatOptions): Plan {
  const { tree, syntaxError } = tryParse(file, options)
  const format = recognize({ file, tree })
  if (format) return planForeignFile(format, { file, tree }, context, options)
  if (!tree) throw syntaxError

  try {
    return planScripts(tree, context, options.unravl)
  } catch (error) {
    if (error instanceof ScriptError && error.code !== 'NO_TESTS' && !itemsOf(tree).some(looksLikeScript))
      error.message += `\nNothing in this file looks like a script. If it is not a test file, rename it or name it in the exclude option.`
    throw error
  }
}

function planForeignFile(
  name: FormatName,
  source: ForeignFile,
  { settings, finder, secrets }: PlanContext,
  options: FormatOptions,
): Plan {
  const { file } = source
  const { vars, environment, allowRemote } = settings
  const findSecrets = (node: Node | undefined): void => findSecretsInTree(node?.value, secrets, literalsIn)
  const items = loadEntry<Format>(`format-${name}.cjs`)(source, {
    finder,
    options,
    vars,
    environment,
    allowRemote,
    findSecrets,
    secrets,
  })
  const root = createGroup(titleOfFile(file.location), { file, offset: 0 }, items)
  if (stepsIn(root).length === 0 && !isSetupOrTeardown(file.location))
    throw new ScriptError(`This ${name} file has no tests.`, { at: root.at, code: 'NO_TESTS' })
  return { root }
}
