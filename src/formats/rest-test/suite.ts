import {
  action,
  type ActionContext,
  arrayOf,
  errorAt,
  type FormatContext,
  itemsOf,
  type Json,
  type Node,
  nonEmptyString,
  type Position,
  quote,
  type Step,
  step,
  unknownName,
} from '../kit.ts'
import { type EarlierSuite, neededCases, neededSuites } from './depends.ts'
import { environmentAtRun } from './environment.ts'
import { isEnabled, type Level, readDefinitions, readLevel } from './level.ts'
import { anyMap, optional, required, word, wordOf } from './members.ts'
import { type Case, markPassed, responseOf, watched } from './progress.ts'
import type { Globals } from './realm.ts'
import { codeInRequest, planRequest } from './request.ts'
import { codeInResponse, planResponse } from './response.ts'

interface PlaceInPlan {
  readonly level: Level
  readonly earlier: readonly EarlierSuite[]
  readonly via: readonly Position[]
}

/**
 * Every step of a file is in one sequence, and runs after a failure too. So a failed case stops nothing,
 * and one that is run alone finds the server as the cases before it leave it.
 */
export function planSuite(
  tree: Node,
  plan: PlaceInPlan | undefined,
  format: FormatContext,
): EarlierSuite & { steps: Step[] } {
  const suite = readLevel(tree, plan?.level, format)
  const suites = neededSuites(tree, plan?.earlier)
  const nodes = itemsOf(required(tree, 'cases', arrayOf(anyMap, 1)))
  const byName = namedCases(nodes)
  const cases: Case[] = []

  const steps = nodes.map((node) => {
    const title = wordOf(required(node, 'desc', word))
    const [request, response] = [requestOf(node, byName), required(node, 'response', anyMap)]
    format.findSecrets(request)
    const level = { ...suite, definitions: [...suite.definitions, ...readDefinitions(node, format)] }
    const needs = neededCases([...codeInRequest(request), ...codeInResponse(response)], cases)
    const skip = suite.skip ?? (isEnabled(node) ? (suites.skip ?? needs.skip) : 'it is not enabled')
    const own: Case = { title, name: nameOf(node), suite: suite.name, skip }
    const position = cases.push(own) - 1
    const place = { title, at: node.at, via: plan?.via ?? [], skip }
    // A case is often disabled because it is unfinished, which must not keep the others from loading.
    if (skip !== undefined) return step({ ...place, skip })

    const globalsOf = (context: ActionContext): Globals => ({
      env: environmentAtRun(level.definitions, context),
      ctx: responsesOf(cases.slice(0, position), context),
    })
    const { status, checks, resp } = planResponse(response, globalsOf)
    return step({
      ...place,
      runsAfterFailure: true,
      before: [...suites.before, ...needs.before].map((each) => watched(own, each)),
      request: watched(own, planRequest(request, level, globalsOf, format)),
      status: status && watched(own, status),
      checks: checks.map((check) => watched(own, check)),
      afterwards: [action(response, (context) => markPassed(own, own.name ? resp(context) : null, context))],
    })
  })
  return { name: suite.name, cases, steps }
}

function responsesOf(earlier: readonly Case[], context: ActionContext): Globals['ctx'] {
  const responses = new Map<string, () => Json>()
  for (const each of earlier)
    if (each.name && each.skip === undefined) responses.set(each.name, () => responseOf(each, context))
  return responses
}

function nameOf(node: Node): string | undefined {
  return String(optional(node, 'name', word)?.value ?? '') || undefined
}

function namedCases(nodes: readonly Node[]): Map<string, Node> {
  const byName = new Map<string, Node>()
  for (const node of nodes) {
    const name = nameOf(node)
    if (name === undefined) continue
    if (byName.has(name))
      throw errorAt(
        required(node, 'name', word),
        `An earlier case has the name ${quote(name)}. Give each its own.`,
      )
    byName.set(name, node)
  }
  return byName
}

function requestOf(node: Node, byName: ReadonlyMap<string, Node>, trail: readonly Node[] = []): Node {
  const [request, reference] = [
    optional(node, 'request', anyMap),
    optional(node, 'requestRef', nonEmptyString),
  ]
  if (request && reference) throw errorAt(reference, 'A case takes "request" or "requestRef", but not both.')
  if (request) return request
  if (!reference) throw errorAt(node, 'A case needs "request" or "requestRef".')
  const target = byName.get(reference.value)
  if (!target) throw errorAt(reference, unknownName('case', reference.value, byName.keys()))
  if (trail.includes(target))
    throw errorAt(reference, 'This "requestRef" goes round in a circle. Name a case that has a "request".')
  return requestOf(target, byName, [...trail, target])
}
