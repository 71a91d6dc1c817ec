// Turns what went wrong in a script into errors that point at their lines in the collection.
import {
  type ActionContext,
  compareForDisplay,
  isContainer,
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
  const [actual, expected] = ['actual', 'expected'].map((side) => toJson(propertyOf(error, side) ?? null))
  // Chai shortens objects in its message, so only a diff shows how they differ.
  const hasDiff =
    /strictEqual$/i.test(String(propertyOf(error, 'operator'))) &&
    !/^not/.test(String(propertyOf(error, 'operator')))
  const failure =
    hasDiff &&
    actual !== undefined &&
    expected !== undefined &&
    (isContainer(actual) || typeof actual === 'string')
      ? mismatchWithDiff(expect, message, compareForDisplay(actual, expected))
      : new Mismatch(message)
  return located(failure, names.positionsIn(error), script.positionOfText(name))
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
