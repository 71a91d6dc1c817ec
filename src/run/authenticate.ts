import type { Scope } from '../expression/scope.ts'
import type { Credentials } from '../http/credentials.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import { propertyOf } from '../source/reflect.ts'
import { fits, mapOf, text } from '../source/shape.ts'
import type { Node } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { invoke } from './invoke.ts'
import { checkHeader } from './request-fields.ts'
import type { StepState } from './step-state.ts'

export async function authenticate(item: Node, state: StepState, scope: Scope): Promise<Credentials> {
  const { registry } = state.session
  let all: Credentials = {}
  for (const invocation of registry.auth.resolve(item)) {
    const made: unknown = await invoke(invocation, state, { scope, unbound: 'fail' })
    const [headers = {}, query = {}] = [propertyOf(made, 'headers'), propertyOf(made, 'query')]
    if (typeof made !== 'object' || !fits(mapOf(text), headers) || !fits(mapOf(text), query)) {
      throw new ScriptError(
        `${quote(invocation.definition.name)} must return { headers, query }, with text for values.`,
        item,
      )
    }
    positioned(item.at, () => Object.entries(headers).forEach(checkHeader))
    const singleUse = all.singleUse || propertyOf(made, 'singleUse') === true
    all = { headers: { ...all.headers, ...headers }, query: { ...all.query, ...query }, singleUse }
  }
  return all
}
