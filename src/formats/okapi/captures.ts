import {
  type ActionContext,
  describeContents,
  didYouMean,
  formatPath,
  isObject,
  type Json,
  type JsonObject,
  ownVariable,
  quote,
  ScriptError,
  toText,
} from '../kit.ts'
import type { Placeholder, Resolver } from './template.ts'
import { memberInAnyCase, parseContainer } from './values.ts'

export type Role = 'setup' | 'teardown' | 'tests'

// Each holds responses by the names of their tests. A setup's variables reach the files below it.
const OWN = 'okapi.captures'
const SETUP = 'setup'

/** A response that is not JSON, or that never came, leaves nothing under the name. */
export function capture(name: string, role: Role, context: ActionContext): void {
  const variable = role === 'setup' ? SETUP : OWN
  const others = Object.entries(capturesIn(variable, context)).filter(([other]) => other !== name)
  context.variables.set(variable, Object.fromEntries(others))
  const body = parseContainer(context.response.text())
  if (body !== undefined) context.variables.set(variable, Object.fromEntries([...others, [name, body]]))
}

export function resolverFor(role: Role, context: ActionContext): Resolver {
  const variable = (name: string): Json | undefined => ownVariable(name, context.variables)

  return (placeholder) => {
    const { name, path, source } = placeholder
    if (!path) return context.environment(name) ?? toText(variable(name) ?? '')
    const ofSetup = capturesIn(SETUP, context)
    const captures = { ...(role !== 'tests' && ofSetup), ...capturesIn(OWN, context) }
    const root = memberInAnyCase(captures, name) ?? variable(name.toLowerCase() === SETUP ? SETUP : name)
    if (root !== undefined) return toText(follow(root, placeholder))
    const advice =
      memberInAnyCase(ofSetup, name) === undefined
        ? didYouMean(name, Object.keys(captures))
        : ` Write \${setup.${source.slice(2)} for the one in the setup.`
    const rule = ' That takes an earlier test of this name with "capture": true and a JSON response.'
    throw new ScriptError(`${source} has no value: nothing was captured as ${quote(name)}.${advice || rule}`)
  }
}

function follow(root: Json, { source, name, path = [] }: Placeholder): Json {
  return path.reduce<Json>((value, key, depth) => {
    const member = memberInAnyCase(value, key)
    if (member !== undefined) return member
    const reached = formatPath(path.slice(0, depth), name)
    throw new ScriptError(`${source} has no value: ${describeContents(reached, value, key)}`)
  }, root)
}

function capturesIn(variable: string, { variables }: ActionContext): JsonObject {
  const captures = variables.get(variable)
  return isObject(captures) ? captures : {}
}
