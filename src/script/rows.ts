import { ScriptError } from '../core/errors.ts'
import { parseTree } from '../core/files.ts'
import type { Json } from '../core/json/value.ts'
import { type Branch, enclosing, type Item, type Pool, stepsIn } from '../core/plan.ts'
import { parseCsvTree } from '../core/syntax/csv.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import { errorAt, type Node } from '../core/syntax/tree.ts'
import { describeValue } from '../core/wording.ts'
import type { Binding, ParsedStep } from './keys.ts'
import { requireRows } from './lint/scripts.ts'

/** One iteration of an `each`. */
export interface Row {
  readonly at: Position
  readonly bindings: readonly Binding[]
}

/** Each property of an object becomes a variable. Any other value is bound as `item`. */
export function rowsIn(array: Node, isData = false): Row[] {
  return itemsIn(array).map((row) => {
    const columns = row.members ?? new Map([['item', row]])
    return { at: row.at, bindings: [...columns].map(([name, value]) => ({ name, value, isData })) }
  })
}

export function rowsInFile(file: SourceFile, isData = false): Row[] {
  return /\.[ct]sv$/i.test(file.location) ? rowsIn(parseCsvTree(file), true) : rowsIn(parseTree(file), isData)
}

/** An array from a response binds only `item`, since its property names could otherwise overwrite any variable. */
export function rowsOfValue(array: Json, at: Position): Row[] {
  const items = Array.isArray(array) ? array.map((value) => ({ value, at })) : undefined
  return itemsIn({ value: array, at, items }).map((value) => ({
    at,
    bindings: [{ name: 'item', value, isData: true }],
  }))
}

function itemsIn({ value, at, items }: Node): readonly Node[] {
  if (!items)
    throw new ScriptError(`"each" needs an array of rows, but found ${describeValue(value)}.`, { at })
  requireRows(items, at)
  return items
}

/** The pool for a step with `concurrent`. */
export function poolOf({ keys }: ParsedStep): Pool | undefined {
  const size = Number(keys.get('concurrent')?.value ?? 1)
  return size > 1 ? { size } : undefined
}

/**
 * Makes the groups and rows directly inside a group run at the same time, if it has `concurrent` and no `each`. Any other
 * step between them waits for those before it, and so do rows with a `concurrent` of their own.
 */
export function poolGroups(group: ParsedStep, items: readonly Item[], own: Branch | undefined): void {
  const node = group.keys.get('concurrent')
  if (!node || group.keys.has('each')) return
  const inner = items
    .flatMap(stepsIn)
    .map(({ branch }) => enclosing(branch).find((each) => each && each.parent === own))
  if (!inner.some(Boolean))
    throw errorAt(
      node,
      'The steps of a group run in order. For "concurrent", put the independent ones in groups of their own.',
    )
  let pool: Pool | undefined
  for (const branch of inner) {
    if (branch && (!branch.pool || branch.pool === pool)) branch.pool = pool ??= poolOf(group)
    else pool = undefined
  }
}
