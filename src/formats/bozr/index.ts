import { isUtf8 } from 'node:buffer'
import {
  type Action,
  action,
  asBuffer,
  atPosition,
  type ComputedRequest,
  createGroup,
  type Format,
  type Item,
  itemsOf,
  newBranch,
  type Node,
  nodeAt,
  type Pair,
  parseTree,
  positionOf,
  readBytes,
  step,
  type StepParts,
  stringifyJson,
} from '../kit.ts'
import { planChecks } from './checks.ts'
import { callsOf, child, detectDialect, entriesOf, stringAt, type Suite, validateSuite } from './suite.ts'
import { mapText, type Template } from './template.ts'
import { fillUrl, normalizeUrl } from './url.ts'
import { CaseVariables, type Fill, planArgs, planRemember, templateOf } from './variables.ts'

const bozr: Format = ({ file, tree = parseTree(file) }, context) => {
  const dialect = detectDialect(tree, context.options.bozr?.version)
  validateSuite(tree, dialect)
  const skip = file.location.endsWith('.xsuite.json') ? 'the file is named .xsuite.json' : undefined
  return itemsOf(tree).map((node) => planCase(node, { ...context, ...dialect, skip }))
}
export default bozr

function planCase(node: Node, suite: Suite): Item {
  const calls = callsOf(node)
  // `remember` is not searched for secrets: there, the value of a key such as "token" is only a path.
  for (const owner of [node, ...calls])
    for (const key of ['args', 'on', 'expect']) suite.findSecrets(child(owner, key))

  const ignore = stringAt(node, 'ignore')
  const skip = suite.skip ?? (ignore === '' ? 'it is ignored' : ignore)
  const variables = new CaseVariables()
  const branch = newBranch()
  const steps = calls.map((call) => {
    const on = child(call, 'on')
    const title = stringAt(call, 'description')?.trim() || `${stringAt(on, 'method')} ${stringAt(on, 'url')}`
    // A case is often ignored because it is broken, so its files and templates are not read.
    const parts = skip === undefined ? planCall(call, node, variables, suite) : { skip }
    return step({ ...parts, title, at: call.at, branch })
  })

  const [first, second] = steps
  const title = stringAt(node, 'name')?.trim() || stringAt(node, 'description')?.trim() || first?.title || ''
  if (!first)
    return step({
      title: title || 'a case with no calls',
      at: node.at,
      branch,
      skip: skip ?? 'it has no calls',
    })
  return !second ? { ...first, title, at: node.at } : createGroup(title, node.at, steps)
}

type CallParts = Partial<StepParts> & { request: object }

/** Plans the parts of a call in the order in which they run, which decides the variables that each one sees. */
function planCall(call: Node, testCase: Node, variables: CaseVariables, suite: Suite): CallParts {
  const calls = callsOf(testCase)
  const owners = call === calls[0] ? [testCase, call] : [call]
  const before = owners.flatMap((owner) => planArgs(child(owner, 'args'), variables))
  const on = nodeAt(call, ['on'])
  const request = planRequest(on, variables, suite)
  const checks = planChecks(nodeAt(call, ['expect']), variables, suite)
  const remember = planRemember(child(call, 'remember'), variables)
  // As in bozr, unused variables are reported last, so that a case still makes its cleanup calls.
  const unused = suite.isStrict && call === calls.at(-1) ? variables.reportUnused() : []
  const followRedirects = child(child(on, 'options'), 'followRedirects')?.value !== false
  return { before, request, followRedirects, ...checks, afterwards: [...remember, ...unused] }
}

function planRequest(on: Node, variables: CaseVariables, suite: Suite): Action<ComputedRequest> {
  const planPairs = (key: string): Fill<Pair[]> => {
    const fills = entriesOf(child(on, key)).map(([name, node]) => ({ name, fill: variables.string(node) }))
    return (context) => fills.map(({ name, fill }) => [name, fill(context)])
  }
  const [urlNode, file] = [nodeAt(on, ['url']), child(on, 'bodyFile')]
  const [url, query, headers] = [variables.pieces(urlNode), planPairs('params'), planPairs('headers')]
  const body = file?.value ? planBodyFile(file, variables, suite) : planBody(child(on, 'body'), variables)
  return action(urlNode, (context) => ({
    method: stringAt(on, 'method') ?? '',
    url: normalizeUrl(fillUrl(url(context), context.warn)),
    query: query(context),
    headers: headers(context),
    body: body?.(context),
  }))
}

function planBodyFile(node: Node, variables: CaseVariables, suite: Suite): Fill<string | Uint8Array> {
  const bytes = atPosition(positionOf(node), () =>
    readBytes(suite.finder.find(String(node.value), node.at.file.location)),
  )
  if (!isUtf8(bytes)) return () => bytes
  const content = asBuffer(bytes).toString()
  suite.findSecrets({ value: content, at: node.at })
  return variables.string(node, templateOf(node, content))
}

function planBody(node: Node | undefined, variables: CaseVariables): Fill | undefined {
  if (!node || node.value === null) return undefined
  return variables.string(node, typeof node.value === 'string' ? templateOf(node) : jsonTemplate(node))
}

/**
 * Returns a template for the node's JSON, into which values are inserted unescaped. Each string is parsed
 * separately, so that the braces of an object are not read as a placeholder.
 */
function jsonTemplate(node: Node): Template {
  const { value, items, members } = node
  if (typeof value === 'string') return quoted(templateOf(node))
  if (items) return ['[', ...joinWithCommas(items.map(jsonTemplate)), ']']
  if (!members) return [stringifyJson(value)]
  const pairs = [...members].map(([key, each]) => [
    ...quoted(templateOf(each, key)),
    ':',
    ...jsonTemplate(each),
  ])
  return ['{', ...joinWithCommas(pairs), '}']
}

function quoted(template: Template): Template {
  return ['"', ...mapText(template, (text) => JSON.stringify(text).slice(1, -1)), '"']
}

function joinWithCommas(templates: readonly Template[]): Template {
  return templates.flatMap((template, index) => (index === 0 ? template : [',', ...template]))
}
