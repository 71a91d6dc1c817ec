import { compile } from '../expression/compile.ts'
import { asAssertion } from '../script/compose.ts'
import { isNode, type Plan, type Step, stepsOf, type Use } from '../script/plan.ts'
import { firstSight } from '../source/collections.ts'
import { positioned, ScriptError, withPosition } from '../source/errors.ts'
import type { JsonObject } from '../source/json.ts'
import type { Position } from '../source/position.ts'
import { headOf, type Node, nodeAt } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { namedBodyForm } from './body-form.ts'
import type { Invocation, Registry } from './registry.ts'

/** Finds what is wrong with a plan's keys and arguments before any of it runs. Throws the first fault. */
export function validatePlan(plan: Plan, registry: Registry): void {
  // Every step holds the nodes of its templates.
  const isNew = firstSight()
  const unseen = (uses: readonly (Use | undefined)[]): Node[] => uses.filter(isNew).filter(isNode)

  const validateStep = ({ conditions, preconditions, call, binders, status, assertions }: Step): void => {
    for (const { value, at } of unseen(conditions))
      if (typeof value === 'string') positioned(at, () => compile(value))
    const invocations: Invocation<unknown>[] = [
      ...unseen([...preconditions, ...status, ...assertions]).flatMap((item) =>
        registry.assertions.resolve(item),
      ),
      ...unseen(binders).flatMap((item) => registry.binders.resolve(item)),
      ...unseen([call?.auth]).flatMap((item) => registry.auth.resolve(item)),
      ...unseen([call?.body]).flatMap((body) => namedBodyForm(body, registry) ?? []),
    ]
    for (const invocation of invocations) validateInvocation(invocation, registry)
  }
  for (const step of stepsOf(plan)) {
    try {
      validateStep(step)
    } catch (error) {
      if (error instanceof ScriptError && error.at?.file === step.at.file) error.via.push(...step.via)
      throw error
    }
  }
}

function validateInvocation(invocation: Invocation<unknown>, registry: Registry): void {
  const { definition, argument, companions } = invocation
  const secret = companions.get('secret')
  if (secret && typeof secret.value !== 'boolean')
    throw new ScriptError('Invalid "secret". Expected true or false.', secret)
  try {
    definition.validate?.(definition.view(argument.value), companionValues(invocation))
    for (const path of definition.nested?.(argument.value) ?? []) {
      for (const inner of registry.assertions.resolve(asAssertion(nodeAt(argument, path))))
        validateInvocation(inner, registry)
    }
  } catch (thrown) {
    const error = withPosition(thrown, placeOf(thrown, invocation))
    if (error.message.startsWith('Expected'))
      error.message = `Invalid ${quote(definition.name)}. ${error.message}`
    throw error
  }
}

export function companionValues({ definition, companions }: Invocation<unknown>): JsonObject {
  return Object.fromEntries([...companions].map(([name, { value }]) => [name, definition.view(value)]))
}

/** The part of an argument, or the companion, that a handler's error is about. */
export function placeOf(error: unknown, { argument, companions }: Invocation<unknown>): Position {
  const path = error instanceof ScriptError ? error.path : []
  const inArgument = nodeAt(argument, path)
  const companion = inArgument === argument ? companions.get(String(path[0])) : undefined
  return headOf(companion ? nodeAt(companion, path.slice(1)) : inArgument)
}
