import { ScriptError } from '../source/errors.ts'
import type { Json } from '../source/json.ts'
import { parseCsvTree } from '../source/parse-csv.ts'
import type { Position, SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { describeValue } from '../source/wording.ts'
import type { Binding } from './plan.ts'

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

export function rowsInFile(file: SourceFile, parse: (file: SourceFile) => Node, isData = false): Row[] {
  return /\.[ct]sv$/i.test(file.location) ? rowsIn(parseCsvTree(file), true) : rowsIn(parse(file), isData)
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
