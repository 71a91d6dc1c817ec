// Turns a composed step into the functions that the engine runs.
import { createIsNew, groupBy } from '../core/collections.ts'
import { checkEach, StepErrors } from '../core/engine/handlers.ts'
import type { StepRun } from '../core/engine/step-run.ts'
import {
  atPosition,
  type Report,
  reporting,
  ScriptError,
  type Warning,
  withPosition,
} from '../core/errors.ts'
import { guessedValue } from '../core/http/body.ts'
import { stringifyJson } from '../core/json/convert.ts'
import { memberOf, toArray } from '../core/json/value.ts'
import { type Group, type Plan, type Step, type StepFunction, type StepInfo, stepsIn } from '../core/plan.ts'
import { expectThat } from '../core/report/expect.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { preview, quote } from '../core/wording.ts'
import { asAssertion, type ComposedStep, namesBoundBy } from './compose.ts'
import { runCheck, runItem } from './context.ts'
import { check, compile } from './expression/evaluate.ts'
import type { Binding } from './keys.ts'
import { jsonAsTextCause, stringifiedValueCause, wrongStatusHints } from './lint/hints.ts'
import { stepWarnings } from './lint/warnings.ts'
import { expand, expandText } from './placeholders/fill.ts'
import { companionValues, type Invocation, locateError, type Registry, registryOf } from './registry.ts'
import { namedBodyForm, sendCall } from './request.ts'
import { scopeAt, scopeOf } from './scope.ts'

export function toStep(step: ComposedStep): Step {
  const { call, status, retry } = step
  const assertions =
    (item: Node): StepFunction =>
    (run) =>
      runItem(item, registryOf(run).assertions, run)
  // Listing these is several times as fast as a spread.
  const { title, at, via, branch, tags, skip, isCleanup, runsAfterFailure } = step
  return {
    kind: 'step',
    title,
    at,
    via,
    branch,
    tags,
    skip,
    isCleanup,
    runsAfterFailure,
    prepare: (run) => prepare(step, run),
    perform: performerOf(step),
    binders: step.binders.map((item) => (run) => runItem(item, registryOf(run).binders, run)),
    async status(run) {
      const errors = await checkEach(status, (item) => assertions(item)(run), step.at)
      if (errors.length === 0) return
      for (const hint of wrongStatusHints(step, run.variables)) run.notes.add(hint)
      run.cause = stringifiedValueCause(run) ?? jsonAsTextCause(run)
      throw new StepErrors(errors)
    },
    assertions: [...step.assertions.map(assertions), ...graphqlErrorCheck(step)],
    warnings: stepWarnings(step),
    binds: namesBoundBy(step),
    retry,
    isDebugged: call?.isDebugged ?? false,
  }
}

function performerOf({ call, stream }: ComposedStep): StepFunction | undefined {
  if (stream) return async (run) => (await import('./streams.ts')).useStream(stream, run)
  if (call?.open !== undefined || call?.protocols)
    return async (run) => (await import('./streams.ts')).openStream(call, run)
  return call && ((run) => sendCall(call, run))
}

/** A test whose substeps are known only when the earlier steps have run, such as an include from a URL. */
export function deferredStep(info: StepInfo, plan: (run: StepRun) => Promise<Plan>): Step {
  const { title, at, via, branch, tags, skip, isCleanup, runsAfterFailure } = info
  const warnings: Warning[] = []
  return {
    ...{ title, at, via, branch, tags, skip, isCleanup, runsAfterFailure },
    kind: 'step',
    warnings,
    async *substeps(run) {
      const { root, validate } = await plan(run)
      validate?.(run.session.config.plugins)
      addWarnings(root, warnings)
      yield stepsIn(root)
    },
  }
}

/** Gives each warning to the step that it is in or follows, or else to the first step that runs. */
export function addWarnings(group: Group, warnings: readonly Warning[]): void {
  const steps = warnings.length > 0 ? stepsIn(group).filter(({ skip }) => skip === undefined) : []
  const inFile = groupBy(steps, ({ at }) => at.file)
  for (const warning of warnings) {
    const { file, offset } = warning.at
    const step = inFile.get(file)?.findLast(({ at }) => at.offset <= offset) ?? steps[0]
    step?.warnings?.push(warning)
  }
}

/** A GraphQL server reports a failure with status 200, so a step that checks only that would pass on any error. */
function graphqlErrorCheck({ call, assertions, binders }: ComposedStep): StepFunction[] {
  const body = call?.body?.members?.size === 1 ? call.body.members.get('graphql') : undefined
  const checksBody = ({ members }: Node): boolean =>
    [...(members ?? [])].some(([key, { value }]) =>
      /^(?:javascript|groovy)$/i.test(key)
        ? !/^(?:response(?:Time|Status|Headers\S*)|status) *[<>=!]+ *[\w'"/-]+$/.test(String(value))
        : !/^(?:headers|cookies|doc|ignore)$/i.test(key),
    )
  // A later step may check the errors that this one has bound.
  const bindsErrors = ({ value }: Node): boolean => /"(?:json|text)":|errors/i.test(stringifyJson(value))
  if (!body || call?.open !== undefined || assertions.some(checksBody) || binders.some(bindsErrors)) return []
  const check: StepFunction = ({ response, host }) => {
    if (!response || response.status >= 300) return
    const errors = toArray(guessedValue(response)).flatMap((result) =>
      toArray(memberOf(result, 'errors') ?? []),
    )
    const message = (): string =>
      `The GraphQL response has errors: ${preview(
        errors.map((error) => memberOf(error, 'message') ?? error),
        400,
      )}. If they are expected, assert on the body.`
    atPosition(positionOf(body), () => expectThat(host.expect, errors.length === 0, message))
  }
  return [check]
}

async function prepare(
  { name, env, conditions, preconditions }: ComposedStep,
  run: StepRun,
): Promise<string | undefined> {
  if (name !== undefined) run.variables.provide('name', () => name)
  bindVariables(env, run)
  for (const condition of conditions) {
    const { value, at } = condition
    if (
      typeof value === 'string'
        ? atPosition(at, () => check(value, scopeAt(condition, run)).passed)
        : value === true
    )
      continue
    return `"if" is false${value === false ? '' : `: ${String(value)}`}`
  }
  // Unlike assertions, these stop at the first failure.
  for (const item of preconditions)
    for (const invocation of registryOf(run).assertions.resolve(item)) await runCheck(invocation, run)
  return undefined
}

/** A binding that fails leaves its variable unbound, rather than stale. */
export function bindVariables(bindings: readonly Binding[], run: StepRun): void {
  for (const { name, value, isData } of bindings) {
    try {
      if (isData) run.variables.set(name, value.value)
      else run.variables.set(expandText(name, scopeOf(run)), expand(value.value, scopeAt(value, run)))
    } catch (error) {
      run.variables.delete(name)
      if (error instanceof ScriptError) error.at ??= positionOf(nodeAt(value, error.path))
      throw error
    }
  }
}

/** Checks the steps' keys and arguments against the plugins, before anything runs. */
export function validateSteps(steps: readonly ComposedStep[], registry: Registry, report: Report): void {
  // The nodes of a template are in every step that uses it.
  const isNew = createIsNew()
  for (const { at, via, conditions, preconditions, call, stream, binders, status, assertions } of steps) {
    try {
      for (const { value, at: place } of conditions.filter(isNew))
        if (typeof value === 'string') reporting(report, () => atPosition(place, () => compile(value)))
      const invocations: Invocation<unknown>[] = [
        ...[...preconditions, ...(stream?.where ?? []), ...status, ...assertions]
          .filter(isNew)
          .flatMap((item) => registry.assertions.resolve(item, report)),
        ...binders.filter(isNew).flatMap((item) => registry.binders.resolve(item, report)),
        ...[call?.auth].filter(isNew).flatMap((item) => registry.auth.resolve(item, report)),
        ...[call?.body, stream?.body].filter(isNew).flatMap((body) => namedBodyForm(body, registry) ?? []),
      ]
      for (const each of invocations) reporting(report, () => validateInvocation(each, registry, report))
    } catch (error) {
      if (error instanceof ScriptError && error.at?.file === at.file) error.via.push(...via)
      throw error
    }
  }
}

function validateInvocation(invocation: Invocation<unknown>, registry: Registry, report: Report): void {
  const { definition, argument, companions } = invocation
  const secret = companions.get('secret')
  if (secret && typeof secret.value !== 'boolean')
    throw new ScriptError('Invalid "secret". Expected true or false.', {
      at: secret.at,
      code: 'INVALID_VALUE',
    })
  try {
    definition.validate?.(definition.view(argument.value), companionValues(invocation))
  } catch (thrown) {
    const error = withPosition(thrown, locateError(thrown, invocation))
    // These messages say what is wrong with a value, but not whose value it is.
    if (error.code === 'INVALID_VALUE' || error !== thrown)
      error.message = `Invalid ${quote(definition.name)}. ${error.message}`
    throw error
  }
  for (const path of atPosition(positionOf(argument), () => definition.nested?.(argument.value) ?? [])) {
    for (const inner of registry.assertions.resolve(asAssertion(nodeAt(argument, path)), report))
      reporting(report, () => validateInvocation(inner, registry, report))
  }
}
