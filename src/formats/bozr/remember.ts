import {
  type Action,
  action,
  describeMissingHeader,
  errorAt,
  type HttpResponse,
  type Json,
  type Node,
  readNode,
  ScriptError,
  unknownName,
} from '../kit.ts'
import { bodyOf } from './body.ts'
import { membersOf } from './nodes.ts'
import { pathOf } from './path-checks.ts'
import { onlyValue } from './path.ts'
import { texts } from './shapes.ts'
import { type CaseVariables, setVariable } from './variables.ts'

type Source = (node: Node) => (response: HttpResponse) => Json

const fromBody: Source = (node) => {
  const path = pathOf(node)
  return (response) => onlyValue(bodyOf(response), path)
}

const fromHeader: Source =
  ({ value: name }) =>
  ({ headers }) => {
    const [value] = headers.getAll(String(name))
    if (value === undefined) throw new ScriptError(describeMissingHeader(String(name), headers))
    return value
  }

/** `body` is the older name of `bodyPath`. */
const SOURCES = new Map([
  ['bodyPath', fromBody],
  ['headers', fromHeader],
  ['body', fromBody],
])

export function planRemember(remember: Node | undefined, variables: CaseVariables): Action<void>[] {
  const plan = (name: string, node: Node, source: Source): Action<void> => {
    const find = source(node)
    variables.define(name, node)
    return action(node, (context) => setVariable(name, find(context.response), context))
  }
  return membersOf(remember).flatMap(([key, section]) => {
    // At first, `remember` was itself the map from names to paths.
    if (typeof section.value === 'string') return plan(key, section, fromBody)
    const source = SOURCES.get(key)
    if (!source) throw errorAt(section, unknownName('key', key, SOURCES.keys()))
    readNode(texts, section)
    return membersOf(section).map(([name, node]) => plan(name, node, source))
  })
}
