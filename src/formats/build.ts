// The pieces that a front end builds its tests from.
import { statusLine } from '../report/exchange.ts'
import { expectThat } from '../report/expectations.ts'
import {
  type Action,
  type ComputedRequest,
  type Group,
  type Item,
  type Lane,
  type Step,
  withUniqueTitles,
} from '../script/plan.ts'
import type { Context, ScriptVariables } from '../script/plugin.ts'
import type { Json } from '../source/json.ts'
import type { Position } from '../source/position.ts'
import { fits, misfit, type Shape } from '../source/shape.ts'
import { errorAt, type Node, nodeAt } from '../source/tree.ts'

/** Work to do when the step runs. A failure points at `node`, or at the error's `path` inside it. */
export function action<Result>(
  node: Node,
  run: (context: Context) => Result | Promise<Result>,
): Action<Result> {
  return { node, run }
}

export function expectStatus(node: Node, expected: number): Action<void> {
  return action(node, ({ response, expect }) =>
    expectThat(
      expect,
      response.status === expected,
      () => `Expected status ${expected}, but got ${statusLine(response)}.`,
    ),
  )
}

export interface StepParts {
  readonly title: string
  readonly at: Position
  /** The places in other files that led to `at`, innermost first. An explorer lists the test at the last. */
  readonly via?: readonly Position[]
  /** Steps that share a lane share variables, and are one sequence. Left out, the file's own. */
  readonly lane?: Lane | undefined
  readonly tags?: readonly string[]
  readonly skip?: string | undefined
  /** Gives a reason to skip, once the earlier steps have run. */
  readonly skipIf?: Action<string | undefined> | undefined
  /** Runs even though an earlier step of its sequence failed. */
  readonly runsAfterFailure?: boolean
  readonly before?: readonly Action<void>[]
  /** A network failure points at its node. A step that is skipped needs none. */
  readonly request?: Action<ComputedRequest>
  readonly followsRedirects?: boolean
  readonly isDebugged?: boolean
  /** Run before the checks, whatever the status. */
  readonly binders?: readonly Action<void>[]
  /** If it fails, that alone is reported, with the body. There is no default. */
  readonly status?: Action<void> | undefined
  readonly checks?: readonly Action<void>[]
  /** Run only if every check held. */
  readonly afterwards?: readonly Action<void>[]
}

/** None of the five tools keeps cookies, so the jar is left out. */
export function step(parts: StepParts & ({ request: object } | { skip: string })): Step {
  const { title, at, via = [], lane, tags = [], skip, skipIf, request, afterwards } = parts
  return {
    kind: 'step',
    title,
    at,
    via,
    lane,
    tags,
    skip,
    skipIf,
    afterwards,
    env: [],
    conditions: [],
    isCleanup: false,
    isConditional: parts.runsAfterFailure ?? false,
    preconditions: parts.before ?? [],
    call: request && {
      computed: request,
      url: request.node,
      headers: [],
      query: [],
      followsRedirects: parts.followsRedirects ?? true,
      usesCookies: false,
      isDebugged: parts.isDebugged ?? false,
      isUnderContract: true,
    },
    binders: parts.binders ?? [],
    status: parts.status ? [parts.status] : [],
    assertions: parts.checks ?? [],
  }
}

export function group(
  title: string,
  at: Position,
  items: readonly Item[],
  via: readonly Position[] = [],
): Group {
  return { kind: 'group', title, at, via, items: withUniqueTitles(items) }
}

/** A sequence with variables of its own, whose failure skips nothing outside it. */
export function newLane(parent?: Lane): Lane {
  return { parent, env: [] }
}

/** What an option, a setup or the file bound. A forgotten `name` must not become the title that native scripts get. */
export function ownVariable(reference: string, variables: ScriptVariables): Json | undefined {
  const names = [reference, reference.replace(/[.[].*/s, '')]
  return reference === 'baseUrl' || names.some(variables.isBound) ? variables.get(reference) : undefined
}

/** The node's value with its type known, or an error at the part that does not fit. */
export function readNode<Type>(shape: Shape<Type>, node: Node): Type {
  const { value } = node
  if (fits(shape, value)) return value
  const { message = '', path = [] } = misfit(shape, value) ?? {}
  throw errorAt(nodeAt(node, path), message)
}
