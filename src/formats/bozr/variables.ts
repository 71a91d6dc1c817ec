import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  type Json,
  mapScalars,
  type Node,
  ownVariable,
  positionOf,
  quote,
  ScriptError,
  toText,
} from '../kit.ts'
import { parseTemplate } from './parse-template.ts'
import { namesIn, render, type Template } from './template.ts'

export type Fill<Value = string> = (context: ActionContext) => Value

/** Follows one case as it is planned: which names it has defined so far, and which it has used. */
export class CaseVariables {
  readonly #defined = new Map<string, Node>()
  readonly #used = new Set<string>()

  define(name: string, node: Node): void {
    if (!this.#defined.has(name)) this.#defined.set(name, node)
  }

  template(template: Template, node: Node): Fill {
    const own = new Set(namesIn(template).filter((name) => this.#defined.has(name)))
    for (const name of own) this.#used.add(name)
    return (context) =>
      atPosition(positionOf(node), () =>
        render(template, (name) => {
          const value = own.has(name) ? context.variables.get(storedAs(name)) : this.#outside(name, context)
          return value === undefined ? undefined : toText(value)
        }),
      )
  }

  text(node: Node): Fill {
    return this.template(templateOf(node), node)
  }

  /** Fills the strings at any depth, but no keys. */
  json(node: Node): Fill<Json> {
    const fills = new Map<Json, Fill>(stringsIn(node).map((each) => [each.value, this.text(each)]))
    return (context) => mapScalars(node.value, (scalar) => fills.get(scalar)?.(context) ?? scalar)
  }

  reportUnused(): Action<void>[] {
    return [...this.#defined]
      .filter(([name]) => !this.#used.has(name))
      .map(([name, node]) =>
        action(node, () => {
          throw new ScriptError(
            `The variable ${quote(name)} is never used. Use it as {${name}}, or remove it.`,
          )
        }),
      )
  }

  #outside(name: string, context: ActionContext): Json | undefined {
    if (name.startsWith('env:')) return context.environment(name.slice('env:'.length))
    if (name.startsWith('ctx:')) return partOfBaseUrl(name, context)
    return ownVariable(name, context.variables)
  }
}

export function templateOf(node: Node, text = String(node.value)): Template {
  return atPosition(positionOf(node), () => parseTemplate(text))
}

export function setVariable(name: string, value: Json, { variables }: ActionContext): void {
  variables.set(storedAs(name), value)
}

/** A file's own `baseUrl` is a variable like any other, and must not move its relative URLs. */
function storedAs(name: string): string {
  return name === 'baseUrl' ? 'bozr:baseUrl' : name
}

function stringsIn(node: Node): Node[] {
  if (typeof node.value === 'string') return [node]
  return [...(node.items ?? node.members?.values() ?? [])].flatMap(stringsIn)
}

function partOfBaseUrl(name: string, { variables }: ActionContext): string | undefined {
  const part = /^ctx:base_url(?:$|_(schema|host|hostname|port)$)/.exec(name)
  if (!part) return undefined
  const url = variables.get('baseUrl')
  // `URL` would drop a port that is the default one.
  const pieces =
    /^(?<schema>\w+):\/\/(?:[^/?#]*@)?(?<host>(?<hostname>\[.*?\]|[^:/?#]*)(?::(?<port>\d*))?)/.exec(
      String(url),
    )?.groups
  if (!pieces) throw new ScriptError(`{${name}} needs a base URL. Set the baseUrl option.`)
  return part[1] === undefined ? String(url) : (pieces[part[1]] ?? '')
}
