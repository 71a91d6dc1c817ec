import type { FormatContext } from '../kit.ts'
import { readCondition, requirementsOf, type Rule } from './conditions.ts'
import { errorIn, type MappedText } from './mapped-text.ts'
import { parseValue } from './parse.ts'
import { readRequest, type WrittenRequest } from './request.ts'
import { entriesOf, type Entry, entryOf, OffsetError, scalarOf, type Value } from './values.ts'

/** What can be known of a test without reading its request and its conditions. */
export interface Heading {
  readonly root: Value
  readonly entries: readonly Entry[]
  /** Empty when it is left out, as is `category`. */
  readonly name: string
  readonly category: string
  readonly skip: string | undefined
}

export interface FilledTest {
  readonly text: MappedText
  readonly request: WrittenRequest
  readonly rules: readonly Rule[]
}

export function readHeading(text: MappedText): Heading {
  return traced(text, () => {
    const root = parseValue(text.text, { allowsTrailingCommas: true })
    const entries = entriesOf(root, 'a test')
    const [name = '', category = '', skip] = ['name', 'category', 'skip'].map((key) => {
      const entry = entryOf(entries, key)
      return entry && scalarOf(entry.value, `"${key}"`).trim()
    })
    return { root, entries, name, category, skip: skip === 'true' ? '"skip" is true' : undefined }
  })
}

export function readTest({ root, entries }: Heading, text: MappedText, format: FormatContext): FilledTest {
  return traced(text, () => {
    const request = entryOf(entries, 'request')
    if (!request) throw new OffsetError('The test needs a "request", such as {"url": "/orders"}.', root)
    const conditions = entries.filter(({ key }) => key === 'condition')
    if (conditions.length === 0)
      throw new OffsetError('The test needs a "condition", such as {"status": {"eq": 200}}.', root)
    return {
      text,
      request: readRequest(request, text, format),
      rules: conditions.flatMap(({ value }) => requirementsOf(readCondition(value))),
    }
  })
}

function traced<Result>(text: MappedText, read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    throw error instanceof OffsetError ? errorIn(text.placeOf(error.offset), error) : error
  }
}
