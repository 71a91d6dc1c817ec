import {
  type Action,
  action,
  type ActionContext,
  anyJson,
  atPosition,
  boolean,
  describeValue,
  displayPath,
  expectThat,
  isObject,
  type Json,
  type JsonObject,
  locate,
  type Node,
  pluralize,
  positionOf,
  string,
  withPosition,
} from '../kit.ts'
import { count } from './byte-checks.ts'
import { compileScript } from './javascript.ts'
import { optional } from './members.ts'
import { type Globals, runInRealm } from './realm.ts'
import { compileValidators } from './validators.ts'

/** One action, since a body that is not JSON, or of the wrong kind, would fail each check for the same reason. */
export function jsonChecks(node: Node, globalsOf: (context: ActionContext) => Globals): Action<void>[] {
  const array = optional(node, 'array', boolean)
  const length = optional(node, 'length', count)
  const script = optional(node, 'script', string)
  const code = script && atPosition(positionOf(script), () => compileScript(script.value))
  const validators = optional(node, 'validators', anyJson)
  const validate = validators && compileValidators(validators)

  const check = (context: ActionContext): void => {
    const body = atPosition(positionOf(array ?? node), () => bodyOfKind(array?.value ?? false, context))
    const globals = globalsOf(context)
    const errors: Error[] = []
    const attempt = (part: Node, run: () => void): void => {
      try {
        run()
      } catch (error) {
        errors.push(withPosition(error, positionOf(part)))
      }
    }
    if (length) attempt(length, () => expectLength(length, body, context))
    if (script && code) attempt(script, () => expectNoThrow(code, { ...globals, body }, context))
    if (validators && validate)
      attempt(validators, () => errors.push(...validate(body, globals, context.expect)))
    if (errors.length > 0) throw new AggregateError(errors)
  }
  return [action(node, check)]
}

function bodyOfKind(isList: boolean, { response, expect }: ActionContext): Json[] | JsonObject {
  const body = response.json()
  const fitting = (isList ? Array.isArray(body) && body : isObject(body) && body) || undefined
  const hint = Array.isArray(body) ? ' For a list, write "array: true".' : ''
  expectThat(
    expect,
    fitting !== undefined,
    () => `Expected a JSON ${isList ? 'list' : 'object'}, but got ${describeValue(body)}.${hint}`,
  )
  return fitting ?? []
}

function expectLength(node: Node, body: Json[] | JsonObject, { expect, print, root }: ActionContext): void {
  const [expected, actual] = [Number(node.value), Object.keys(body).length]
  const unit = Array.isArray(body) ? 'item' : 'key'
  // The original never checks an object's length, and its own examples put `length: 0` on objects with keys.
  if (unit === 'key' && expected === 0 && actual > 0) {
    const place = `${displayPath(node.at.file.location, root)}:${locate(node.at).line}`
    return print(
      `Warning: "length: 0" at ${place} was not checked. The body is an object with ${pluralize(actual, unit)}.`,
    )
  }
  expectThat(expect, actual === expected, () => `Expected ${pluralize(expected, unit)}, but got ${actual}.`)
}

function expectNoThrow(code: string, globals: Globals, { expect }: ActionContext): void {
  const { thrown } = runInRealm(code, globals)
  expectThat(expect, thrown === undefined, () => `The script threw: ${thrown}`)
}
