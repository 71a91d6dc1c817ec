import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  describeMissingHeader,
  errorAt,
  type Json,
  mapScalars,
  MAX_NESTING,
  type Node,
  ownVariable,
  positionOf,
  quote,
  readNode,
  ScriptError,
  toText,
  unknownName,
} from '../kit.ts'
import { parseBody, pathOf, singleValue } from './body.ts'
import { child, entriesOf, STRINGS } from './suite.ts'
import { parseTemplate, placeholderNames, render, type Template } from './template.ts'

/** Fills in a template when its step runs. */
export type Fill<Value = string> = (context: ActionContext) => Value

/** Tracks which variables a case has defined and used so far, while the case is being planned. */
export class CaseVariables {
  readonly #defined = new Map<string, Node>()
  readonly #used = new Set<string>()

  /** Returns the action that sets the variable. */
  define(name: string, node: Node, fill: Fill<Json>): Action<void> {
    if (!this.#defined.has(name)) this.#defined.set(name, node)
    return action(node, (context) => context.variables.set(storedName(name), fill(context)))
  }

  string(node: Node, template = templateOf(node)): Fill {
    const own = new Set(placeholderNames(template).filter((name) => this.#defined.has(name)))
    for (const name of own) this.#used.add(name)
    return (context) => {
      const lookUp = (name: string): string | undefined => {
        const value = own.has(name) ? context.variables.get(storedName(name)) : externalValue(name, context)
        return value === undefined ? undefined : toText(value)
      }
      return atPosition(positionOf(node), () => render(template, lookUp))
    }
  }

  /** Fills in the strings at any depth, but not the keys. */
  json(node: Node): Fill<Json> {
    const fills = new Map<Json, Fill>(stringsIn(node).map((each) => [each.value, this.string(each)]))
    return (context) => mapScalars(node.value, (scalar) => fills.get(scalar)?.(context) ?? scalar)
  }

  reportUnused(): Action<void>[] {
    const unused = [...this.#defined].filter(([name]) => !this.#used.has(name))
    return unused.map(([name, node]) =>
      action(node, () => {
        throw new ScriptError(`The variable ${quote(name)} is never used. Use it as {${name}}, or remove it.`)
      }),
    )
  }
}

/** Sets each argument once, after those that it refers to. A reference to itself means its previous value. */
export function planArgs(args: Node | undefined, variables: CaseVariables): Action<void>[] {
  const actions = new Map<string, Action<void>>()
  const plan = (name: string, node: Node, waiting: readonly string[]): void => {
    if (actions.has(name)) return
    const chain = [...waiting, name]
    if (waiting.includes(name) || waiting.length > MAX_NESTING)
      throw errorAt(node, `Circular reference in "args": ${chain.join(' → ')}. Give one of them a value.`)
    const template = typeof node.value === 'string' ? templateOf(node) : undefined
    for (const other of placeholderNames(template ?? [])) {
      const sibling = other === name ? undefined : child(args, other)
      if (sibling) plan(other, sibling, chain)
    }
    const fill = template ? variables.string(node, template) : (): Json => node.value
    actions.set(name, variables.define(name, node, fill))
  }
  for (const [name, node] of entriesOf(args)) plan(name, node, [])
  return [...actions.values()]
}

export function planRemember(remember: Node | undefined, variables: CaseVariables): Action<void>[] {
  const fromBody = ([name, node]: [string, Node]): Action<void> => {
    const path = pathOf(node)
    return variables.define(name, node, ({ response }) => singleValue(parseBody(response), path))
  }
  const fromHeader = ([name, node]: [string, Node]): Action<void> =>
    variables.define(name, node, ({ response: { headers } }) => {
      const [value] = headers.getAll(String(node.value))
      if (value === undefined) throw new ScriptError(describeMissingHeader(String(node.value), headers))
      return value
    })
  // `body` is the older name of `bodyPath`.
  const sources = new Map(Object.entries({ bodyPath: fromBody, headers: fromHeader, body: fromBody }))
  return entriesOf(remember).flatMap(([key, section]) => {
    // In the oldest form, `remember` itself maps names to paths.
    if (typeof section.value === 'string') return fromBody([key, section])
    const source = sources.get(key)
    if (!source) throw errorAt(section, unknownName('key', key, sources.keys()), 'UNKNOWN_KEY')
    readNode(STRINGS, section)
    return entriesOf(section).map(source)
  })
}

export function templateOf(node: Node, source = String(node.value)): Template {
  return atPosition(positionOf(node), () => parseTemplate(source))
}

/** In a bozr file, `baseUrl` is an ordinary variable, which must not change where relative URLs lead. */
function storedName(name: string): string {
  return name === 'baseUrl' ? 'bozr:baseUrl' : name
}

function stringsIn(node: Node): Node[] {
  if (typeof node.value === 'string') return [node]
  return [...(node.items ?? node.members?.values() ?? [])].flatMap(stringsIn)
}

// The `URL` class would drop a default port, such as `:80`.
const ORIGIN = /^(?<schema>\w+):\/\/(?:[^/?#]*@)?(?<host>(?<hostname>\[.*?\]|[^:/?#]*)(?::(?<port>\d*))?)/

/** Returns the value of a name that the case has not defined. */
function externalValue(name: string, { environment, variables }: ActionContext): Json | undefined {
  if (name.startsWith('env:')) return environment(name.slice('env:'.length))
  if (!name.startsWith('ctx:')) return ownVariable(name, variables)
  const [isKnown, part] = /^ctx:base_url(?:$|_(schema|host|hostname|port)$)/.exec(name) ?? []
  if (!isKnown) return undefined
  const url = String(variables.get('baseUrl'))
  const parts = ORIGIN.exec(url)?.groups
  if (!parts) throw new ScriptError(`{${name}} needs a base URL. Set the baseUrl option.`)
  return part === undefined ? url : (parts[part] ?? '')
}
