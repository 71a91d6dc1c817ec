// Turns what went wrong in a script into errors that point at their lines in the collection.
import {
  type ActionContext,
  compareForDisplay,
  type Comparison,
  messageOf,
  Mismatch,
  mismatchWithDiff,
  type Position,
  propertyOf,
  quote,
  ScriptError,
  toJson,
} from '../kit.ts'
import { LINES_BEFORE_SCRIPT } from './injected.ts'
import type { Assertion } from './sandbox.ts'
import type { Script } from './script.ts'

/** Gives each script a file name, since a stack may pass through a helper that another script defined. */
export class ScriptNames {
  readonly #names = new Map<Script, string>()

  nameOf(script: Script): string {
    const name = this.#names.get(script) ?? `postman-script-${this.#names.size}`
    this.#names.set(script, name)
    return name
  }

  /** The lines of the collection in an error's stack, innermost first. */
  positionsIn(error: unknown): Position[] {
    const scripts = [...this.#names.keys()]
    const frames = String(propertyOf(error, 'stack')).matchAll(
      /^ {4}at (?:[^(\n]*\()?postman-script-(\d+):(\d+):(\d+)\)?$/gm,
    )
    return [...frames].flatMap(
      ([, index, line, column]) =>
        scripts[Number(index)]?.positionAt(Number(line) - LINES_BEFORE_SCRIPT, Number(column)) ?? [],
    )
  }
}

export function failedTest(
  { name, error }: Assertion,
  script: Script,
  names: ScriptNames,
  { expect }: ActionContext,
): ScriptError {
  const kind = propertyOf(error, 'name')
  const prefix =
    kind === 'AssertionError' || kind === 'Error' || kind === undefined ? '' : `${String(kind)}: `
  const message = `The test ${quote(name)} failed: ${prefix}${messageOf(error)}`
  const comparison = comparisonIn(error)
  const failure = comparison ? mismatchWithDiff(expect, message, comparison) : new Mismatch(message)
  return located(failure, names.positionsIn(error), script.positionOfText(name))
}

/** Chai shortens objects and strings in its message, so only a diff shows how they differ. */
function comparisonIn(error: unknown): Comparison | undefined {
  const [actual, expected] = [propertyOf(error, 'actual'), propertyOf(error, 'expected')]
  const isEquality = /^(?:deepS|s)trictEqual$/.test(String(propertyOf(error, 'operator')))
  if (!isEquality || !propertyOf(error, 'showDiff') || expected === undefined) return undefined
  if (typeof actual !== 'string' && typeof actual !== 'object') return undefined
  try {
    return compareForDisplay(toJson(actual), toJson(expected))
  } catch {
    // One of them contains itself.
    return undefined
  }
}

export function unfinishedTest(name: string, script: Script): ScriptError {
  return new ScriptError(
    `The test ${quote(name)} never finished: it did not call "done", or its promise did not settle.`,
    {
      at: script.positionOfText(name),
    },
  )
}

export function thrownByScript(error: unknown, script: Script, names: ScriptNames): ScriptError {
  const kind = propertyOf(error, 'name')
  const message = `The ${script.label} threw ${typeof kind === 'string' ? `${kind}: ` : ''}${messageOf(error)}`
  const fallback = (kind === 'SyntaxError' && script.positionOfSyntaxError()) || script.positionOfText('')
  return located(
    kind === 'AssertionError' ? new Mismatch(message) : new ScriptError(message),
    names.positionsIn(error),
    fallback,
  )
}

function located(error: ScriptError, [at, ...via]: Position[], fallback: Position | undefined): ScriptError {
  error.at = at ?? fallback
  error.via.push(...via)
  return error
}
