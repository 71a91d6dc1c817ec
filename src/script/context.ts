// Calls the handler that a key names, with the `Context` that plugins are promised.
import {
  callCheck,
  callHandler,
  checkEach,
  createStepContext,
  type HandlerInfo,
  StepErrors,
} from '../core/engine/handlers.ts'
import type { StepRun } from '../core/engine/step-run.ts'
import type { Source } from '../core/engine/variables.ts'
import { withPosition } from '../core/errors.ts'
import { isContainer, type Json } from '../core/json/value.ts'
import type { Context, StepContext } from '../core/plugin.ts'
import { compareForDisplay } from '../core/report/diff.ts'
import { type Expect, expectThat, isMismatch, Mismatch, mismatchWithDiff } from '../core/report/expect.ts'
import { decodeText } from '../core/syntax/encoding.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { asAssertion } from './compose.ts'
import { check, evaluate } from './expression/evaluate.ts'
import { expand, expandText, type Scope, type Unbound } from './placeholders/fill.ts'
import { companionValues, type HandlerTable, type Invocation, locateError, registryOf } from './registry.ts'
import { locateResource, positionInResource, readResource, writeResource } from './resources.ts'
import { scopeAt, scopeOf } from './scope.ts'

/** How placeholders behave in the part of the script where a handler is. */
interface Expansion {
  readonly scope: Scope
  readonly unbound: Unbound
}

/** Calls a body or an authentication handler. */
export function runHandler<Result>(
  invocation: Invocation<Result>,
  run: StepRun,
  expansion: Expansion,
): Promise<Result> {
  return callHandler(run, handlerInfo(invocation, run), () => invoke(invocation, run, expansion))
}

/** Calls an assertion or a binder. */
export function runCheck(invocation: Invocation<void>, run: StepRun): Promise<void> {
  return callCheck(run, handlerInfo(invocation, run), () =>
    invoke(invocation, run, { scope: scopeOf(run), unbound: 'keep' }),
  )
}

/** Calls the handler of each key in an object such as `{"status": 200, "match": …}`, and throws all their errors. */
export async function runItem(item: Node, table: HandlerTable<void>, run: StepRun): Promise<void> {
  const errors = await checkEach(table.resolve(item), (invocation) => runCheck(invocation, run), item.at)
  if (errors.length > 0) throw new StepErrors(errors)
}

function handlerInfo(invocation: Invocation<unknown>, run: StepRun): HandlerInfo {
  const { definition, argument } = invocation
  const locate = (error: unknown): Position =>
    (error instanceof Mismatch && positionInResource(argument, error.path, run)) ||
    locateError(error, invocation)
  return { name: definition.name, locate }
}

function invoke<Result>(
  invocation: Invocation<Result>,
  run: StepRun,
  expansion: Expansion,
): Result | Promise<Result> {
  const { definition, argument, companions } = invocation
  const { view } = definition
  const { unbound } = expansion
  const scope = scopeAt(argument, run, expansion.scope)
  const referrer = { run, scope, at: positionOf(argument) }
  const isSecret = companions.get('secret')?.value === true
  const own: Omit<Context, keyof StepContext> = {
    companions: companionValues(invocation),
    expand: (value) => view(expand(value, scope, unbound)),
    expandText: (text) => expandText(text, scope, unbound),
    evaluate: (expression) => view(evaluate(expression, scope)),
    check: (expression) => assertExpression(expression, scope, run.host.expect),
    attempt: (path) => attempt(nodeAt(argument, path), run),
    async read(reference) {
      const resource = await readResource(locateResource(reference, referrer), referrer)
      return { ...resource, json: () => view(resource.json()) }
    },
    write(reference, content) {
      if (reference === '@-') run.output.push(typeof content === 'string' ? content : decodeText(content))
      else writeResource(reference, content, referrer)
    },
  }
  const context = Object.assign(
    createStepContext(run, {
      view,
      isSecret,
      hidden: scope.hidden,
      source: () => sourceFor(invocation, run),
      ...handlerInfo(invocation, run),
    }),
    own,
  )
  return definition.run(view(argument.value), context)
}

/** The response that a binder's values come from. */
function sourceFor(
  { definition, companions }: Invocation<unknown>,
  { variables }: StepRun,
): Source | undefined {
  const source = variables.sourceOf(String(companions.get('from')?.value ?? 'responseHeaders'))
  // A prefix says what the links are relative to.
  const hasPrefix = companions.has('prefix') || variables.has('unravl.hrefs.prefix')
  return source && { ...source, isLink: /^(?:link|href)s?$/.test(definition.name) && !hasPrefix }
}

/** Runs a nested assertion, and returns its mismatches. An error of any other kind is thrown. */
export async function attempt(item: Node, run: StepRun): Promise<Error[]> {
  const invocations = registryOf(run).assertions.resolve(asAssertion(item))
  run.nesting++
  const all = await checkEach(invocations, (invocation) => runCheck(invocation, run), item.at)
  run.nesting--
  const others = all.filter(({ error }) => !isMismatch(error))
  if (others.length > 0) throw new StepErrors(others)
  // They get their positions now, since the outer handler may throw them as its own.
  return all.map(({ error, at }) => withPosition(error, at))
}

function assertExpression(expression: string, scope: Scope, expect: Expect): void {
  const verdict = check(expression, scope)
  if (verdict.passed) return expectThat(expect, true, () => '')
  const { explanation, line, sides } = verdict
  if (!sides?.every(isWorthADiff)) return expectThat(expect, false, () => explanation, [line])
  const mismatch = mismatchWithDiff(expect, explanation, compareForDisplay(...sides))
  mismatch.path = [line]
  throw mismatch
}

/** The message already lists short values. */
function isWorthADiff(value: Json): boolean {
  return isContainer(value) || (typeof value === 'string' && value.length > 40)
}
