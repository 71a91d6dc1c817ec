import {
  atPosition,
  type ComputedRequest,
  describeValue,
  type Json,
  type Node,
  positionOf,
  quote,
  ScriptError,
  stringifyJson,
} from '../kit.ts'
import type { Names } from './evaluate.ts'
import { renderText } from './render.ts'

/** Text stays text, even a lone placeholder, and keys are left as written. */
export function renderPayload(node: Node, names: Names): Json {
  const { value, items, members } = node
  if (items) return items.map((item) => renderPayload(item, names))
  if (members)
    return Object.fromEntries([...members].map(([key, member]) => [key, renderPayload(member, names)]))
  return typeof value === 'string' ? atPosition(positionOf(node), () => renderText(value, names)) : value
}

export function renderRequest(
  uri: Node,
  method: Node | undefined,
  payload: Json | undefined,
  names: Names,
): ComputedRequest {
  return {
    method: method
      ? atPosition(positionOf(method), () => readMethod(renderText(String(method.value), names)))
      : 'GET',
    url: atPosition(positionOf(uri), () => renderText(String(uri.value), names, keepTarget).trim()),
    ...(payload !== undefined && {
      defaultHeaders: [['Content-Type', 'application/json']],
      body: stringifyJson(payload),
    }),
  }
}

export function readMethod(text: string): string {
  if (/^[a-z][a-z-]*$/i.test(text)) return text.toUpperCase()
  throw new ScriptError(`Expected a method such as POST, but found ${describeValue(text)}.`)
}

/** With nothing for its id, `/orders/{{id}}` would call the collection, which is likely to answer 200 too. */
function keepTarget(value: Json, name: string, before: string): void {
  if (!/^[^?#]*\/$/.test(before)) return
  const text = value === null ? '' : String(value)
  if (!/^\s*\.{0,2}\s*(?:[?#]|$)|(?:^|\/)\.\.(?:\/|$)/.test(text)) return
  throw new ScriptError(
    `${name} is ${value === null ? 'null' : quote(text)}, which would lead the URL to another path.`,
  )
}
