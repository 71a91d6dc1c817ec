// Reading AMF's model, and writing the nodes of an OpenAPI document.
import type * as Amf from 'amf-client-js'
import { unescape } from 'node:querystring'
import { parseNumeral } from '../../core/json/numbers.ts'
import type { Position } from '../../core/syntax/position.ts'
import { type Node, objectNode } from '../../core/syntax/tree.ts'

export type Element = Amf.DomainElement | Amf.BaseUnit

interface Kinds {
  Document: Amf.Document
  Module: Amf.Module
  WebAPI: Amf.WebApi
  AnyShape: Amf.AnyShape
  ArrayShape: Amf.ArrayShape
  FileShape: Amf.FileShape
  NilShape: Amf.NilShape
  NodeShape: Amf.NodeShape
  RecursiveShape: Amf.RecursiveShape
  ScalarShape: Amf.ScalarShape
  SchemaShape: Amf.SchemaShape
  TupleShape: Amf.TupleShape
  UnionShape: Amf.UnionShape
  Array: Amf.ArrayNode
  Object: Amf.ObjectNode
  Scalar: Amf.ScalarNode
}

/** `instanceof` does not work with AMF's classes. Its typings also omit that a missing element is null. */
export function isKind<Kind extends keyof Kinds>(
  element: Element | null | undefined,
  kind: Kind,
): element is Kinds[Kind] {
  if (!element) return false
  if (!('graph' in element))
    return 'declares' in element && kind === ('encodes' in element ? 'Document' : 'Module')
  const types = element.graph().types()
  return types.some((type) => type.endsWith(`#${kind}`))
}

export function textOf(field: Amf.StrField): string {
  return field.option ?? ''
}

type Part = Node | string | number | boolean | readonly Part[]
/** One that is `undefined` is left out. */
export type Members = Record<string, Part | undefined>
export type Member = [string, Part | undefined]

export function object(at: Position, members: Members | Member[]): Node {
  const entries = Array.isArray(members) ? members : Object.entries(members)
  return objectNode(
    entries.flatMap(([key, part]) => (part === undefined ? [] : [[key, toNode(part, at)] as const])),
    at,
  )
}

export function toNode(part: Part, at: Position): Node {
  if (typeof part !== 'object') return { value: part, at }
  if ('value' in part) return part
  const items = part.map((item) => toNode(item, at))
  return { value: items.map(({ value }) => value), at, items }
}

export function unlessEmpty<Item>(items: readonly Item[]): readonly Item[] | undefined {
  return items.length > 0 ? items : undefined
}

/** An example, a default or a value of an enum. */
export function dataOf(data: Amf.DataNode | undefined, at: Position): Node | undefined {
  if (isKind(data, 'Array'))
    return toNode(
      data.members.flatMap((member) => dataOf(member, at) ?? []),
      at,
    )
  if (isKind(data, 'Object')) {
    const properties: [string, Amf.DataNode][] = Object.entries(data.properties)
    return object(
      at,
      properties.map(([key, value]): Member => [unescape(key), dataOf(value, at)]),
    )
  }
  if (!isKind(data, 'Scalar')) return undefined
  const [text, type] = [textOf(data.value), textOf(data.dataType)]
  if (type.endsWith('#nil')) return { value: null, at }
  if (type.endsWith('#boolean')) return { value: text.toLowerCase() === 'true', at }
  return {
    value: /#(?:integer|long|number|float|double)$/.test(type) ? (parseNumeral(text) ?? text) : text,
    at,
  }
}

/** The first example that is meant to be valid. XML stays text. */
export function exampleOf(examples: readonly Amf.Example[], at: Position): Node | undefined {
  const example = examples.find(({ strict }) => strict.option !== false)
  if (!example) return undefined
  const text = textOf(example.value)
  return text.trimStart().startsWith('<') ? { value: text, at } : dataOf(example.structuredValue, at)
}
