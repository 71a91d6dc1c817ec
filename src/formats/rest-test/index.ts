import { resolve } from 'node:path'
import {
  action,
  arrayOf,
  atPosition,
  createGroup,
  errorAt,
  type Format,
  type FormatContext,
  type Item,
  itemsOf,
  type Node,
  nodeAt,
  nonEmptyString,
  parseYamlTree,
  type Position,
  quote,
  readScriptFile,
  type Step,
  step,
  unknownName,
} from '../kit.ts'
import { planRequest, planResponse } from './case.ts'
import {
  type Case,
  caseDependencies,
  definitionsOf,
  namedResponses,
  outcomeOf,
  type Suite,
  suiteDependencies,
  trackFailure,
} from './dependencies.ts'
import type { GetGlobals } from './javascript.ts'
import {
  anyObject,
  anyScalar,
  dataFolder,
  isEnabled,
  optional,
  readDefinitions,
  readScalar,
  readSettings,
  required,
  runtimeEnvironment,
  type Settings,
} from './settings.ts'

/** What a suite gets from the plan that lists it. */
interface Plan {
  readonly settings: Settings
  readonly earlierSuites: readonly Suite[]
  readonly via: readonly Position[]
}

/** A rest-test file is either a suite of cases, or a plan that lists suites. */
const restTest: Format = ({ file, tree = parseYamlTree(file) }, format) => {
  const type = tree.members?.get('type')?.value
  const isPlan = type === 'plan' || (type !== 'suite' && tree.members?.has('suites'))
  return isPlan ? planSuites(tree, format) : planSuite(tree, format).steps
}
export default restTest

function planSuites(tree: Node, format: FormatContext): Item[] {
  const settings = readSettings(tree, undefined, format)
  const entries = required(tree, 'suites', arrayOf(nonEmptyString, 1))
  const folder = dataFolder(settings, format)
  const earlierSuites: Suite[] = []
  return itemsOf(entries).map((entry) => {
    const path = resolve(folder, `${readScalar(entry)}.yml`)
    const file = atPosition(entry.at, () => readScriptFile(format.finder.find(path, tree.at.file.location)))
    const suiteTree = parseYamlTree(file)
    const suite = planSuite(suiteTree, format, { settings, earlierSuites, via: [entry.at] })
    earlierSuites.push(suite)
    return createGroup(suite.name, suiteTree.at, suite.steps, [entry.at])
  })
}

/**
 * All the steps of a file are in one sequence, and each runs even after a failure. So a failed case does not stop
 * the others, and a case that is run alone finds the server in the state that the earlier cases leave it in.
 */
function planSuite(tree: Node, format: FormatContext, plan?: Plan): Suite & { steps: Step[] } {
  const suite = readSettings(tree, plan?.settings, format)
  const onSuites = suiteDependencies(tree, plan?.earlierSuites)
  const nodes = itemsOf(required(tree, 'cases', arrayOf(anyObject, 1)))
  const byName = indexByName(nodes)
  const cases: Case[] = []

  const steps = nodes.map((node) => {
    const title = readScalar(required(node, 'desc', anyScalar))
    const [request, response] = [findRequest(node, byName), required(node, 'response', anyObject)]
    format.findSecrets(request)
    const settings = { ...suite, definitions: [...suite.definitions, ...readDefinitions(node, format)] }
    const onCases = caseDependencies(request, response, cases)
    const skip = suite.skip ?? (isEnabled(node) ? (onSuites.skip ?? onCases.skip) : 'it is not enabled')
    const current: Case = {
      title,
      name: nameOf(node),
      suite: suite.name,
      skip,
      definitions: definitionsOf(request, response),
    }
    const index = cases.push(current) - 1
    const heading = { title, at: node.at, via: plan?.via ?? [] }
    // A case is often disabled because it is unfinished, which must not keep the other cases from loading.
    if (skip !== undefined) return step({ ...heading, skip })

    const getGlobals: GetGlobals = (context) => ({
      ...runtimeEnvironment(settings.definitions, format.vars, context),
      ctx: namedResponses(cases.slice(0, index), context),
    })
    const { status, checks, readBody } = planResponse(response, getGlobals)
    return step({
      ...heading,
      runsAfterFailure: true,
      before: [...onSuites.before, ...onCases.before].map((each) => trackFailure(current, each)),
      request: trackFailure(current, planRequest(request, settings, getGlobals, format)),
      status: status && trackFailure(current, status),
      checks: checks.map((check) => trackFailure(current, check)),
      afterwards: [
        action(response, (context) => {
          outcomeOf(current, context).body = current.name && readBody ? readBody(context) : null
        }),
      ],
    })
  })
  return { name: suite.name, cases, steps }
}

function nameOf(node: Node): string | undefined {
  return String(optional(node, 'name', anyScalar)?.value ?? '') || undefined
}

function indexByName(cases: readonly Node[]): Map<string, Node> {
  const byName = new Map<string, Node>()
  for (const node of cases) {
    const name = nameOf(node)
    if (name === undefined) continue
    if (byName.has(name))
      throw errorAt(
        nodeAt(node, ['name']),
        `An earlier case has the name ${quote(name)}. Rename one of them.`,
      )
    byName.set(name, node)
  }
  return byName
}

/** Returns the case's own `request`, or follows its `requestRef` to that of another case. */
function findRequest(node: Node, byName: ReadonlyMap<string, Node>, visited: readonly Node[] = []): Node {
  const request = optional(node, 'request', anyObject)
  const reference = optional(node, 'requestRef', nonEmptyString)
  if (request && reference) throw errorAt(reference, 'A case takes "request" or "requestRef", but not both.')
  if (request) return request
  if (!reference) throw errorAt(node, 'A case needs "request" or "requestRef".', 'MISSING_KEY')
  const target = byName.get(reference.value)
  if (!target) throw errorAt(reference, unknownName('case', reference.value, byName.keys()), 'INVALID_VALUE')
  if (visited.includes(target))
    throw errorAt(reference, 'This "requestRef" is circular. Name a case that has a "request".')
  return findRequest(target, byName, [...visited, target])
}
