import { check, evaluate } from '../expression/evaluate.ts'
import { expand, expandText, type Unbound } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import { toJson } from '../expression/values.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { compareForDisplay } from '../report/difference.ts'
import { type Expect, expectThat, mismatchWithDiff } from '../report/expectations.ts'
import type { Context } from '../script/plugin.ts'
import { decodeText } from '../source/decode.ts'
import { ScriptError } from '../source/errors.ts'
import { isContainer, type Json } from '../source/json.ts'
import { headOf } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import type { Invocation } from './registry.ts'
import { locateResource, readResource, writeResource } from './resources.ts'
import type { StepState } from './step-state.ts'
import { companionValues } from './validate.ts'

/** How placeholders behave in the part of a script where a handler stands. */
export interface Expansion {
  readonly scope: Scope
  readonly unbound: Unbound
}

export function createContext(
  invocation: Invocation<unknown>,
  state: StepState,
  { scope, unbound }: Expansion,
  attempt: Context['attempt'],
): Context {
  const { session, host } = state
  const { name, view } = invocation.definition
  const { variables } = scope
  const site = state.siteAt(headOf(invocation.argument), scope)
  const isSecret = invocation.companions.get('secret')?.value === true

  return {
    companions: companionValues(invocation),
    expect: host.expect,
    memory: session.memory,
    root: session.settings.root,
    environment: scope.environment,
    variables: {
      get(reference) {
        const value = reference === scope.hidden ? undefined : variables.lookUp(reference)
        return value === undefined ? undefined : view(value)
      },
      require: (reference) => view(variables.require(reference)),
      isBound: (variable) => variables.isBound(variable),
      set(variable, given) {
        if (given === undefined)
          throw new ScriptError(`${quote(name)} found no value for ${quote(variable)}.`)
        const value = toJson(given)
        if (isSecret) session.secrets.add(value)
        variables.set(variable, value)
      },
      delete: (variable) => variables.delete(variable),
    },
    get request(): HttpRequest {
      if (state.request) return state.request
      throw new ScriptError(`${quote(name)} needs a request, and there is none at this point.`)
    },
    get response(): HttpResponse {
      const { response } = state
      if (response) return { ...response, json: () => view(response.json()) }
      throw new ScriptError(
        `${quote(name)} needs a response, and there is none: it belongs in "assert" or "bind" of a script that makes a call.`,
      )
    },
    expand: (value) => view(expand(value, scope, unbound)),
    expandText: (text) => expandText(text, scope, unbound),
    evaluate: (expression) => view(evaluate(expression, scope)),
    check: (expression) => assertExpression(expression, scope, host.expect),
    attempt,
    matchSnapshot(text) {
      // Each attempt would count as a new snapshot, which the host writes and passes.
      if (state.isRetried || state.nesting > 0)
        throw new ScriptError('A snapshot cannot be taken with "retry", or inside "not" or "anyOf".')
      if (!host.matchSnapshot)
        throw new ScriptError('A snapshot needs a test in Vitest or Jest. There is none here.')
      host.matchSnapshot(text)
    },
    async read(reference) {
      const resource = await readResource(locateResource(reference, site), site)
      return { ...resource, json: () => view(resource.json()) }
    },
    write(reference, content) {
      if (reference === '@-')
        state.printouts.push(typeof content === 'string' ? content : decodeText(content))
      else writeResource(reference, content, site)
    },
    async send(request) {
      const response = await state.sendAside(request)
      return { ...response, json: () => view(response.json()) }
    },
    cookies: (url) => Object.fromEntries(session.jar.cookiesFor(url).toReversed()),
    mask: (value) => session.secrets.add(value),
  }
}

function assertExpression(expression: string, scope: Scope, expect: Expect): void {
  const verdict = check(expression, scope)
  if (verdict.holds) return expectThat(expect, verdict.holds, () => '')
  const { explanation, line, sides } = verdict
  if (!sides?.every(isWorthADiff)) return expectThat(expect, false, () => explanation, [line])
  const mismatch = mismatchWithDiff(expect, explanation, compareForDisplay(...sides))
  mismatch.path = [line]
  throw mismatch
}

/** Short values are plain to see among the parts. */
function isWorthADiff(value: Json): boolean {
  return isContainer(value) || (typeof value === 'string' && value.length > 40)
}
