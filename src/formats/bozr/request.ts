import { isUtf8 } from 'node:buffer'
import {
  type Action,
  action,
  asBuffer,
  atPosition,
  type ComputedRequest,
  type FormatContext,
  type Node,
  nodeAt,
  type Pair,
  positionOf,
  readBytes,
  stringifyJson,
} from '../kit.ts'
import { member, membersOf, textOf } from './nodes.ts'
import type { Template } from './template.ts'
import { type CaseVariables, type Fill, templateOf } from './variables.ts'

export function planRequest(
  on: Node,
  variables: CaseVariables,
  suite: FormatContext,
): Action<ComputedRequest> {
  const urlNode = nodeAt(on, ['url'])
  const url = variables.text(urlNode)
  const query = planPairs(member(on, 'params'), variables)
  const headers = planPairs(member(on, 'headers'), variables)
  const file = member(on, 'bodyFile')
  const body = file ? planBodyFile(file, variables, suite) : planBody(member(on, 'body'), variables)
  return action(urlNode, (context) => ({
    method: textOf(on, 'method') ?? '',
    url: cleanUrl(url(context)),
    query: query(context),
    headers: headers(context),
    body: body?.(context),
  }))
}

/** bozr joins a relative URL to the base as it would a file's path, which costs it its spare slashes. */
export function cleanUrl(url: string): string {
  if (/^[a-z][\w+.-]*:\/\//i.test(url)) return url
  const [path = '', rest = ''] = url.split(/([?#].*)/s)
  const joined = `/${path}`.replace(/\/+/g, '/')
  return rest === '' ? joined.replace(/\/$/, '') : joined + rest
}

function planPairs(map: Node | undefined, variables: CaseVariables): Fill<Pair[]> {
  const fills = membersOf(map).map(([name, node]) => [name, variables.text(node)] as const)
  return (context) => fills.map(([name, fill]) => [name, fill(context)])
}

function planBody(node: Node | undefined, variables: CaseVariables): Fill | undefined {
  if (!node || node.value === null) return undefined
  return typeof node.value === 'string' ? variables.text(node) : variables.template(jsonTemplate(node), node)
}

/** The JSON text, into which values go unescaped. Each string is parsed alone, so that JSON's braces mean nothing. */
function jsonTemplate(node: Node): Template {
  const { value, items, members } = node
  const quoted = (text: string, owner: Node): Template => [
    '"',
    ...templateOf(owner, text).map((part) =>
      typeof part === 'string' ? JSON.stringify(part).slice(1, -1) : part,
    ),
    '"',
  ]
  if (typeof value === 'string') return quoted(value, node)
  if (items) return ['[', ...withCommas(items.map(jsonTemplate)), ']']
  if (!members) return [stringifyJson(value)]
  const pairs = [...members].map(([key, inner]) => [...quoted(key, inner), ':', ...jsonTemplate(inner)])
  return ['{', ...withCommas(pairs), '}']
}

function withCommas(templates: readonly Template[]): Template {
  return templates.flatMap((template, index) => (index === 0 ? template : [',', ...template]))
}

function planBodyFile(node: Node, variables: CaseVariables, suite: FormatContext): Fill<string | Uint8Array> {
  const bytes = atPosition(positionOf(node), () =>
    readBytes(suite.finder.find(String(node.value), node.at.file.location)),
  )
  if (!isUtf8(bytes)) return () => bytes
  const text = asBuffer(bytes).toString()
  suite.findSecrets({ value: text, at: node.at })
  return variables.template(templateOf(node, text), node)
}
