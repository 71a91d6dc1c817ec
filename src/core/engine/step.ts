// Runs one step's functions in order, and collects what they throw.
import { hasCode, ScriptError } from '../errors.ts'
import type { Step, StepFunction } from '../plan.ts'
import { expectThat } from '../report/expect.ts'
import { describePosition } from '../report/render.ts'
import { sleep } from '../time.ts'
import { pluralize } from '../wording.ts'
import { checkEach, type StepError, toStepErrors } from './handlers.ts'
import type { StepRun } from './step-run.ts'

export interface StepResult {
  readonly skipped?: string
  readonly errors: readonly StepError[]
  readonly isWrongStatus?: boolean
}

/** Never throws: every error is in the result. */
export async function runStep(step: Step, run: StepRun): Promise<StepResult> {
  for (const warning of step.warnings ?? []) run.warn(warning)
  const result = await runFunctions(step, run)
  const errors = reportWarnings(run)
  return errors.length > 0
    ? { isWrongStatus: result.isWrongStatus ?? false, errors: [...result.errors, ...errors] }
    : result
}

/** Queues the step's warnings for printing or, with the `strict` option, returns them as errors. */
function reportWarnings({ session, warnings, output }: StepRun): StepError[] {
  const { strict, root } = session.settings
  if (strict)
    return warnings.map(({ code, message, at }) => {
      const error = new ScriptError(
        `${message} [${code}]\nThis warning is a failure because of the strict option.`,
        { code: 'LIKELY_MISTAKE' },
      )
      return { error, at }
    })
  for (const { code, message, at } of warnings) {
    const heading = `Warning [${code}] ${describePosition(at, root)}`
    if (!session.printedWarnings.has(heading)) output.push(`${heading}\n${message}`)
    session.printedWarnings.add(heading)
  }
  return []
}

async function runFunctions(step: Step, run: StepRun): Promise<StepResult> {
  try {
    run.variables.provide('name', () => step.title)
    const skipped = await step.prepare?.(run)
    if (skipped !== undefined) return { skipped, errors: [] }
  } catch (thrown) {
    return { errors: toStepErrors(thrown, step.at) }
  }

  const { attempts = 1, interval = 0 } = step.retry ?? {}
  run.isRetried = attempts > 1
  const earlierWarnings = run.warnings.length
  for (let attempt = 1; ; attempt++) {
    const result = await performAndCheck(step, run)
    // A request that could not be built, or a mistake in the step, will be no better next time.
    const isHopeless = run.hops.length === 0 || result.errors.some(({ error }) => isMistake(error, run))
    const isFinal = result.errors.length === 0 || isHopeless || run.host.signal?.aborted
    if (attempt === attempts && attempts > 1)
      run.notes.add(`This is the last of ${pluralize(attempts, 'attempt')}, ${interval} ms apart.`)
    if (isFinal || attempt === attempts) return result
    run.reset()
    run.warnings.length = earlierWarnings
    await sleep(interval)
  }
}

/** A missing property may yet appear in a later response, but a variable that no binder has set will not. */
export function isMistake(error: unknown, { variables }: StepRun): boolean {
  if (hasCode(error, 'UNBOUND_VARIABLE')) return !variables.knowsRootOf(error.variable ?? '')
  return (['SYNTAX_ERROR', 'UNKNOWN_KEY', 'FILE_NOT_FOUND'] as const).some((code) => hasCode(error, code))
}

async function performAndCheck(step: Step, run: StepRun): Promise<StepResult> {
  const runAll = (functions: readonly StepFunction[] = []): Promise<StepError[]> =>
    checkEach(functions, (each) => each(run), step.at)
  try {
    await step.perform?.(run)
  } catch (thrown) {
    // Run the binders anyway, to clear the values from the previous call.
    if (run.hops.length > 0 || run.connection) await runAll(step.binders)
    return { errors: toStepErrors(thrown, step.at) }
  }

  const binderErrors = await runAll(step.binders)
  const statusErrors = await runAll(step.status && [step.status])
  if (statusErrors.length > 0) return { errors: statusErrors, isWrongStatus: true }

  const violations = await checkContract(run)
  // When a binder has failed, an assertion that misses its variable says nothing new.
  const assertionErrors = (await runAll(step.assertions)).filter(
    ({ error }) => binderErrors.length === 0 || !hasCode(error, 'UNBOUND_VARIABLE'),
  )
  const errors = [...violations, ...binderErrors, ...assertionErrors]
  return { errors: errors.length > 0 || !step.afterwards ? errors : await runAll(step.afterwards) }
}

/** Checks each response from the origin that was called, redirects included. A challenge that was answered is not the operation's response. */
async function checkContract(run: StepRun): Promise<StepError[]> {
  const { session, connection, message, contractAt: at } = run
  const check = session.config.checkContract
  if (!check || !at) return []
  const basePath = session.basePath(run.variables)
  const hops = message && connection ? [connection.hop] : run.hops.filter(({ isChallenge }) => !isChallenge)
  const [origin] = hops.map(({ request }) => new URL(request.url).origin)
  const errors: StepError[] = []
  for (const [index, { request, response }] of hops.entries()) {
    if (!response || new URL(request.url).origin !== origin) continue
    try {
      const exchange = { request, response, message, basePath, isRedirected: index > 0 }
      const { violation, warnings } = await check(exchange, session.settings)
      for (const warning of warnings) run.warn({ ...warning, at })
      expectThat(run.host.expect, violation === undefined, () => violation ?? '')
    } catch (error) {
      errors.push({ error, at })
    }
  }
  return errors
}
