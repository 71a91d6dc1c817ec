import { unescape } from 'node:querystring'
import { groupBy } from '../../core/collections.ts'
import { type Json, memberOf, type Path, unescapeToken } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import type { Operation } from '../operations.ts'
import { successResponse } from './signature.ts'
import { attempt } from './step.ts'

/** One parameter of a Link Object: the response of `source` gives a value for a parameter of `target`. */
export interface Link {
  readonly source: Operation
  readonly target: Operation
  /** It may start with its place, as in `path.id`. */
  readonly parameter: string
  /** A constant, a runtime expression, or a string with expressions in braces. */
  readonly value: Json
}

export class Links {
  readonly #byTarget: Map<Operation, Link[]>

  constructor(operations: readonly Operation[]) {
    const links = operations.flatMap((source) => attempt(() => linksFrom(source, operations)) ?? [])
    // What a POST has just created is certain to exist.
    const rank = ({ source }: Link): number => (source.method === 'POST' ? 0 : 1)
    this.#byTarget = groupBy(
      links.toSorted((a, b) => rank(a) - rank(b)),
      ({ target }) => target,
    )
  }

  to(target: Operation, place: string, name: string): Link[] {
    const links = this.#byTarget.get(target) ?? []
    return links.filter(({ parameter }) => parameter === name || parameter === `${place}.${name}`)
  }
}

function linksFrom(source: Operation, operations: readonly Operation[]): Link[] {
  const { document } = source
  // Running a DELETE only to get a value would remove what the value stands for.
  if (source.method === 'DELETE') return []
  return document.entries(successResponse(source), 'links').flatMap(([, link]) => {
    const target = targetOf(document.resolve(link), operations)
    if (!target || target === source) return []
    const parameters = document.entries(link, 'parameters')
    return parameters.map(([parameter, { value }]) => ({ source, target, parameter, value }))
  })
}

function targetOf({ value: link }: Node, operations: readonly Operation[]): Operation | undefined {
  const [id, reference] = [memberOf(link, 'operationId'), memberOf(link, 'operationRef')]
  if (id !== undefined) return operations.find(({ node }) => memberOf(node.value, 'operationId') === id)
  const [, path, method] = pointerOf(String(reference), '#/paths') ?? []
  return operations.find((each) => each.path === path && each.method.toLowerCase() === method)
}

/** The keys in the JSON Pointer of a reference such as `$response.body#/id`, if it starts with `start`. */
export function pointerOf(reference: Json, start: string): Path | undefined {
  if (typeof reference !== 'string' || !reference.startsWith(start)) return undefined
  const tokens = reference.split('#')[1]?.split('/').slice(1) ?? []
  return tokens.map((token) =>
    /^(?:0|[1-9]\d{0,5})$/.test(token) ? Number(token) : unescapeToken(unescape(token)),
  )
}
