// Postman collections, versions 2.0 and 2.1. A folder is a group, and a request is a test.
import { type ActionContext, createGroup, dynamicStep, type Format, type Item, type Node } from '../kit.ts'
import { type Folder, readCollection, requestsIn } from './collection.ts'
import { ScriptNames } from './failures.ts'
import { Flow, Route, titleOf } from './flow.ts'
import { requireSandbox } from './libraries.ts'
import type { CollectionRun } from './request-run.ts'
import { findSecretsInCollection } from './secrets.ts'
import { PostmanVariables, readRows } from './variables.ts'

const DEFAULT_LOOP_LIMIT = 1000

let runCount = 0

const postman: Format = ({ tree }, context) => {
  const root = tree?.members?.get('collection') ?? tree
  if (!root) return []
  findSecretsInCollection(root, context)
  const variables = new PostmanVariables(root, context)
  const collection = readCollection(root)
  requireSandbox(root.at)

  const rows = readRows(context)
  for (const row of rows ?? [])
    for (const [key, value] of Object.entries(row)) variables.maskIfSecret({ key, value })
  let hasStarted = false
  const run: CollectionRun = {
    id: ++runCount,
    variables,
    names: new ScriptNames(),
    finder: context.finder,
    iterationCount: rows?.length ?? 1,
    prepare(step) {
      if (hasStarted) return
      hasStarted = true
      warnIfAppIsUnused(root, variables, step)
      variables.override(step)
    },
  }
  const route = new Route(requestsIn(collection), context.options.postman?.loopLimit ?? DEFAULT_LOOP_LIMIT)
  if (!rows) return itemsOf(collection, route, new Flow(route, run, { index: 0, row: {} }))
  return rows.map((row, index) =>
    createGroup(
      `iteration ${index + 1}`,
      root.at,
      itemsOf(collection, route, new Flow(route, run, { index, row })),
    ),
  )
}

export default postman

function itemsOf({ children }: Folder, route: Route, flow: Flow): Item[] {
  return children.flatMap((child): Item[] => {
    if (child.kind === 'request') {
      const index = route.requests.indexOf(child)
      return [dynamicStep(titleOf(child), child.item.at, () => flow.stepsOf(index))]
    }
    const items = itemsOf(child, route, flow)
    // Vitest fails a suite that has no tests.
    return items.length > 0 ? [createGroup(child.name.trim() || 'folder', child.item.at, items)] : []
  })
}

/** Such a collection would pass against some other server, whatever the state of the app. */
function warnIfAppIsUnused(root: Node, { scopes }: PostmanVariables, context: ActionContext): void {
  if (context.settings.appOrigin === undefined) return
  const texts = [root.at.file.text, JSON.stringify([scopes, context.boundVariables()])]
  if (texts.some((text) => /\{\{baseUrl\}\}|["']baseUrl\\?["']\)/.test(text))) return
  context.warn(
    'app-not-called',
    `This collection never uses {{baseUrl}}, so it does not call the app option's app. If its URLs start with another variable, point that at the app: vars: { host: '{{baseUrl}}' }.`,
  )
}
