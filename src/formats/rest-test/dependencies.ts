// A case depends on the suites in its suite's `depends`, and on the earlier cases that its JavaScript reads from `ctx`.
import {
  type Action,
  action,
  type ActionContext,
  arrayOf,
  didYouMean,
  formatList,
  isContainer,
  isObject,
  itemsOf,
  type Json,
  type JsonObject,
  messageOf,
  named,
  type Node,
  nodeAt,
  oneOf,
  quote,
  ScriptError,
  string,
  toText,
  valueAt,
} from '../kit.ts'
import type { Globals } from './javascript.ts'
import { optional, readScalar } from './settings.ts'

export interface Suite {
  readonly name: string
  readonly cases: readonly Case[]
}

export interface Case {
  readonly title: string
  readonly name: string | undefined
  readonly suite: string
  readonly skip: string | undefined
  /** What later cases see in `ctx.<name>`, besides `resp`. */
  readonly definitions: JsonObject
}

interface Dependencies {
  /** Set if a dependency is disabled, which is known at load time. */
  readonly skip?: string | undefined
  /** These fail if a dependency did not pass, which is known only at run time. */
  readonly before: readonly Action<void>[]
}

/** How a case ended in the current run of its file. */
class Outcome {
  /** Set once the case has passed. Later cases read it as `ctx.<name>.resp`. */
  body: Json | undefined
  firstFailure: string | undefined
}

const DEPENDS = named('a suite name, or an array of suite names', oneOf(string, arrayOf(string)))
const CTX_NAME = /\bctx\??(?:\.([\p{L}\d_$]+)|\.?\[\s*(["'])(.*?)\2\s*\])/gu

/** `earlier` is `undefined` for a suite that runs without a plan. */
export function suiteDependencies(tree: Node, earlier: readonly Suite[] | undefined): Dependencies {
  const entries = itemsOf(optional(tree, 'depends', DEPENDS)).filter(({ value }) => value !== '')
  if (!earlier)
    return {
      before: entries.length > 0 ? [warnOfNoPlan(nodeAt(tree, ['depends']), entries.map(readScalar))] : [],
    }

  let skip: string | undefined
  const before = entries.map((entry) => {
    const name = readScalar(entry)
    const suites = earlier.filter((suite) => suite.name === name)
    const cases = suites.flatMap((suite) => suite.cases).filter((each) => each.skip === undefined)
    if (suites.length > 0 && cases.length === 0)
      skip ??= `it depends on the suite ${quote(name)}, which is skipped`
    return action(entry, (context) => {
      if (suites.length > 0) return cases.forEach((each) => requirePassed(each, context))
      const names = earlier.map((suite) => suite.name)
      throw new ScriptError(
        `No suite with the name ${quote(name)} comes before this one in the plan.${didYouMean(name, names)}`,
      )
    })
  })
  return { skip, before }
}

function warnOfNoPlan(node: Node, names: readonly string[]): Action<void> {
  const message = `This suite depends on ${formatList(names.map(quote))}, but "depends" is ignored without a plan. Run the plan that lists it, or remove "depends".`
  return action(node, ({ warn }) => warn('depends-without-plan', message))
}

/** Finds the earlier cases that the JavaScript in a request or a response names through `ctx`. */
export function caseDependencies(request: Node, response: Node, earlier: readonly Case[]): Dependencies {
  const inBody = (node: Node, key: string): Node | undefined => node.members?.get('body')?.members?.get(key)
  const requestCode = [request.members?.get('url'), inBody(request, 'script')]
  const used = [...requestCode, inBody(response, 'script'), inBody(response, 'validators')].flatMap(
    (node) => {
      if (!node) return []
      const names = [...joinScalars(node.value).matchAll(CTX_NAME)].map(
        ([, dotted, , quoted]) => dotted ?? quoted,
      )
      return earlier.filter(({ name }) => name && names.includes(name)).map((each) => ({ node, each }))
    },
  )
  const skipped = used.find(({ each }) => each.skip !== undefined)?.each
  return {
    skip: skipped && `it uses the case ${quote(skipped.title)}, which is skipped`,
    before: used.map(({ node, each }) => action(node, (context) => void requirePassed(each, context))),
  }
}

function joinScalars(value: Json): string {
  return isContainer(value) ? Object.values(value).map(joinScalars).join('\n') : String(value)
}

/** The request and the response as they are written, under the names that rest-test's Go fields have in JavaScript. */
export function definitionsOf(request: Node, response: Node): JsonObject {
  const get = ({ value }: Node, ...path: string[]): Json | undefined => valueAt(value, path) ?? undefined
  const strings = (key: string): JsonObject => {
    const entries = get(request, key)
    return isObject(entries)
      ? Object.fromEntries(Object.entries(entries).map(([name, value]) => [name, toText(value ?? '')]))
      : {}
  }
  const [url = '', body = ''] = [get(request, 'url'), get(request, 'body')]
  const requestDef = {
    // rest-test lowers only the first letter of `URL`.
    uRL: url,
    url,
    method: get(request, 'method') ?? 'GET',
    headers: strings('headers'),
    parameters: strings('parameters'),
    body: { file: '', uploadFile: false, body: '', script: '', ...(isObject(body) ? body : { body }) },
  }
  const responseDef = {
    code: get(response, 'code') ?? 0,
    contentType: get(response, 'contentType') ?? '',
    body: get(response, 'body') ? { type: get(response, 'body', 'type') ?? 'JSON' } : null,
  }
  return { requestDef, responseDef }
}

export function namedResponses(earlier: readonly Case[], context: ActionContext): Globals['ctx'] {
  const responses = new Map<string, () => Json>()
  for (const each of earlier)
    if (each.name && each.skip === undefined)
      responses.set(each.name, () => ({ ...each.definitions, resp: requirePassed(each, context) }))
  return responses
}

/**
 * Returns the response body of an earlier case. If that case did not pass, the current one fails instead of being
 * skipped: a filter may have left the earlier case out of the report, and then nothing else would fail the run.
 */
function requirePassed(earlier: Case, context: ActionContext): Json {
  const { body, firstFailure = 'Run that case to see why.' } = outcomeOf(earlier, context)
  if (body !== undefined) return body
  throw new ScriptError(
    `This case depends on the case ${quote(earlier.title)} of the suite ${quote(earlier.suite)}, which did not pass.\n${firstFailure}`,
  )
}

/** Wraps an action to save the first failure of its case, so that the cases that depend on it can show it. */
export function trackFailure<Result>(owner: Case, { node, run }: Action<Result>): Action<Result> {
  return action(node, async (context) => {
    try {
      return await run(context)
    } catch (error) {
      const first: unknown = error instanceof AggregateError ? error.errors[0] : error
      outcomeOf(owner, context).firstFailure ??= messageOf(first)
      throw error
    }
  })
}

export function outcomeOf(owner: Case, { memory }: ActionContext): Outcome {
  const saved = memory.get(owner)
  const outcome = saved instanceof Outcome ? saved : new Outcome()
  memory.set(owner, outcome)
  return outcome
}
