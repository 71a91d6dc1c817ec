import { ScriptError } from '../core/errors.ts'
import { parseTree } from '../core/files.ts'
import type { Json } from '../core/json/value.ts'
import { parseCsvTree } from '../core/syntax/csv.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { describeValue } from '../core/wording.ts'
import type { Binding } from './keys.ts'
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
