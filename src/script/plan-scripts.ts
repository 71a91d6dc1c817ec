import { ScriptError } from '../source/errors.ts'
import type { Node } from '../source/tree.ts'
import { NOTHING_TO_RUN, TOP } from './compose.ts'
import { nothingDefined } from './definitions.ts'
import { KnownVariables } from './known-variables.ts'
import { type Plan, testsIn } from './plan.ts'
import { Planner, type PlanningContext } from './planner.ts'

export function planScripts(tree: Node, context: PlanningContext): Plan {
  const known = new KnownVariables(context.vars, context.environment)
  const planner = new Planner(context, nothingDefined(known))
  const plan = planner.plan(() => planner.file(tree, TOP))
  if (testsIn(plan.root).every(({ skip }) => skip === NOTHING_TO_RUN)) {
    const message =
      'This file has no tests. Add a script such as {"GET": "/health"}. If it is not meant to be run, rename it or name it in the exclude option.'
    throw new ScriptError(message, { at: tree.at })
  }
  return plan
}
