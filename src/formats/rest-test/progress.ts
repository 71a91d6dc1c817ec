import { type Action, action, type ActionContext, type Json, messageOf, quote, ScriptError } from '../kit.ts'

/** A case, as those after it know it. */
export interface Case {
  readonly title: string
  readonly name: string | undefined
  readonly suite: string
  readonly skip: string | undefined
}

/** How the cases of one file's run have ended so far. */
class Progress {
  readonly responses = new Map<Case, Json>()
  readonly failures = new Map<Case, string>()
}

function progressOf({ memory }: ActionContext): Progress {
  const known = memory.get(Progress)
  const progress = known instanceof Progress ? known : new Progress()
  memory.set(Progress, progress)
  return progress
}

export function markPassed(passed: Case, response: Json, context: ActionContext): void {
  progressOf(context).responses.set(passed, response)
}

/**
 * The response of an earlier case, which must have passed. Otherwise this fails rather than skips:
 * when a filter has left that case out of the report, nothing else would turn the run red.
 */
export function responseOf(earlier: Case, context: ActionContext): Json {
  const { responses, failures } = progressOf(context)
  const response = responses.get(earlier)
  if (response !== undefined) return response
  const reason = failures.get(earlier) ?? 'Run that case to see why.'
  throw new ScriptError(
    `This counts on the case ${quote(earlier.title)} of the suite ${quote(earlier.suite)}, which did not pass.\n${reason}`,
  )
}

/** Keeps the first failure of a case, for those that count on it to show. */
export function watched<Result>(owner: Case, { node, run }: Action<Result>): Action<Result> {
  return action(node, async (context) => {
    try {
      return await run(context)
    } catch (error) {
      const { failures } = progressOf(context)
      if (!failures.has(owner))
        failures.set(owner, messageOf(error instanceof AggregateError ? error.errors[0] : error))
      throw error
    }
  })
}
