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
  roundFractions,
  ScriptError,
  unknownName,
} from '../kit.ts'
import { parseBody, pathOf, singleValue } from './body.ts'
import { child, entriesOf, STRINGS } from './suite.ts'
import {
  type Inserted,
  parseTemplate,
  type Piece,
  placeholderNames,
  render,
  type Template,
  textOf,
} from './template.ts'
import { jsonText } from './values.ts'

/** Fills in a template when its step runs. */
export type Fill<Value = string> = (context: ActionContext) => Value

/** Tracks which variables a case has defined and used so far, while the case is being planned. */
export class CaseVariables {
  readonly #defined = new Map<string, Node>()
  readonly #used = new Set<string>()
  /** Where each value came from when it was last set, which decides how it goes into a URL. */
  readonly #origins = new Map<string, Pick<Inserted, 'kind' | 'pieces'>>()

  /** Returns the action that sets the variable to a value from the response. */
  remember(name: string, node: Node, read: Fill<Json>): Action<void> {
    return this.#define(name, node, (context) => {
      this.#origins.set(name, { kind: 'remembered' })
      return read(context)
    })
  }

  /** Returns the action that sets the argument. Only a string has a template. */
  argument(name: string, node: Node, template: Template | undefined): Action<void> {
    const fill = template && this.pieces(node, template)
    return this.#define(name, node, (context) => {
      const pieces = fill?.(context)
      this.#origins.set(name, { pieces })
      return pieces ? textOf(pieces) : node.value
    })
  }

  #define(name: string, node: Node, fill: Fill<Json>): Action<void> {
    if (!this.#defined.has(name)) this.#defined.set(name, node)
    return action(node, (context) => context.variables.set(storedName(name), fill(context)))
  }

  pieces(node: Node, template = templateOf(node)): Fill<Piece[]> {
    const own = new Set(placeholderNames(template).filter((name) => this.#defined.has(name)))
    for (const name of own) this.#used.add(name)
    return (context) => {
      const lookUp = (name: string): Omit<Inserted, 'source'> | undefined => {
        const value = own.has(name) ? context.variables.get(storedName(name)) : externalValue(name, context)
        if (value === undefined) return undefined
        const text = jsonText(value)
        return value === null
          ? { text, kind: 'null' }
          : { text, ...(own.has(name) && this.#origins.get(name)) }
      }
      return atPosition(positionOf(node), () => render(template, lookUp))
    }
  }

  string(node: Node, template = templateOf(node)): Fill {
    const fill = this.pieces(node, template)
    return (context) => textOf(fill(context))
  }

  /** Fills in the strings at any depth, but not the keys. Fractions are rounded as they are in a body. */
  json(node: Node): Fill<Json> {
    const fills = new Map<Json, Fill>(stringsIn(node).map((each) => [each.value, this.string(each)]))
    const value = roundFractions(node.value)
    return (context) => mapScalars(value, (scalar) => fills.get(scalar)?.(context) ?? scalar)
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
    actions.set(name, variables.argument(name, node, template))
  }
  for (const [name, node] of entriesOf(args)) plan(name, node, [])
  return [...actions.values()]
}

export function planRemember(remember: Node | undefined, variables: CaseVariables): Action<void>[] {
  const fromBody = ([name, node]: [string, Node]): Action<void> => {
    const path = pathOf(node)
    return variables.remember(name, node, ({ response }) =>
      singleValue(parseBody(response)(path.segments), path),
    )
  }
  const fromHeader = ([name, node]: [string, Node]): Action<void> =>
    variables.remember(name, node, ({ response: { headers } }) => {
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
