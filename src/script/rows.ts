import { ScriptError } from '../core/errors.ts'
import { parseTree } from '../core/files.ts'
import type { Json } from '../core/json/value.ts'
import { parseCsvTree } from '../core/syntax/csv.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { describeValue } from '../core/wording.ts'
import type { Binding } from './keys.ts'

/** One turn of an `each`. */
export interface Row {
  readonly at: Position
  readonly bindings: readonly Binding[]
}

/** An object binds its members, and any other value is bound as `item`. */
export function rowsIn(list: Node, isData = false): Row[] {
  return itemsIn(list).map((row) => {
    const members = row.members ?? new Map([['item', row]])
    return { at: row.at, bindings: [...members].map(([name, value]) => ({ name, value, isData })) }
  })
}

export function rowsInFile(file: SourceFile, isData = false): Row[] {
  return /\.[ct]sv$/i.test(file.location) ? rowsIn(parseCsvTree(file), true) : rowsIn(parseTree(file), isData)
}

/** A list from a response binds only `item`, since its keys could otherwise replace any variable. */
export function rowsOfValue(list: Json, at: Position): Row[] {
  const items = Array.isArray(list) ? list.map((value) => ({ value, at })) : undefined
  return itemsIn({ value: list, at, items }).map((value) => ({
    at,
    bindings: [{ name: 'item', value, isData: true }],
  }))
}

function itemsIn({ value, at, items }: Node): readonly Node[] {
  if (!items) throw new ScriptError(`"each" needs a list of rows, but found ${describeValue(value)}.`, { at })
  if (items.length === 0) throw new ScriptError('"each" has no rows, so nothing would be checked.', { at })
  return items
}
