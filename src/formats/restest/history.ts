import {
  type ActionContext,
  type Branch,
  didYouMean,
  type Json,
  type JsonObject,
  ownVariable,
  quote,
} from '../kit.ts'
import type { Names } from './evaluate.ts'

/** The bodies of one test's finished steps, with `null` where there was none. */
class History {
  readonly payloads: Json[] = []
  readonly responses: Json[] = []
  /** Of the step that is running. */
  payload: Json | undefined
}

export function historyOf(lane: Branch, { memory }: ActionContext): History {
  const known = memory.get(lane)
  if (known instanceof History) return known
  const history = new History()
  memory.set(lane, history)
  return history
}

/** What a text can name: the bodies it may see, over the variables. */
export function namesIn(bodies: JsonObject, vars: JsonObject, { variables }: ActionContext): Names {
  return {
    get(name) {
      if (Object.hasOwn(bodies, name)) return bodies[name]
      return ownVariable(name, variables)
    },
    explainMissing(name) {
      if (name === 'this_payload')
        return 'this_payload has a value only in the "expected_response" of a step that has a "payload".'
      const remedy =
        didYouMean(name, Object.keys({ ...vars, ...bodies })) || ' Give it a value in the vars option.'
      return `The variable ${quote(name)} is not bound.${remedy}`
    },
  }
}
