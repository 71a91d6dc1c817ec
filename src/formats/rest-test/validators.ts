import {
  anyJson,
  arrayOf,
  atPosition,
  describeValue,
  type Expect,
  expectEqual,
  expectThat,
  itemsOf,
  type Json,
  named,
  type Node,
  plainNumbers,
  positionOf,
  readNode,
  recordOf,
  withPosition,
} from '../kit.ts'
import { parseExpression } from './gval/parse.ts'
import type { Globals } from './realm.ts'
import { compileTemplate } from './template.ts'

/** Gives what did not hold. It throws if an expected value cannot be worked out, which no `or` may pass over. */
type Validator = (body: Json, globals: Globals, expect: Expect) => Error[]

const ITEM = named('an expression with its expected value, such as "$.id: 1"', recordOf(anyJson, 1))

export function compileValidators(node: Node): Validator {
  return allOf(itemsOf(node).map(compileItem))
}

function compileItem(node: Node): Validator {
  readNode(ITEM, node)
  return allOf(
    [...(node.members ?? [])].map(([key, member]) => {
      if (key !== 'and' && key !== 'or') return compileComparison(key, member)
      readNode(arrayOf(ITEM, 1), member)
      const parts = itemsOf(member).map(compileItem)
      return key === 'and' ? allOf(parts) : anyOf(parts, member)
    }),
  )
}

function allOf(parts: readonly Validator[]): Validator {
  return (...given) => parts.flatMap((part) => part(...given))
}

function anyOf(parts: readonly Validator[], node: Node): Validator {
  return (body, globals, expect) => {
    const results = parts.map((part) => part(body, globals, expect))
    const reasons = results.flat().map(({ message }) => `  ${message.replaceAll('\n', '\n  ')}`)
    const holds = results.some((errors) => errors.length === 0)
    return errorsOf(node, () =>
      expectThat(expect, holds, () => ['No part of this "or" holds.', ...reasons].join('\n')),
    )
  }
}

function compileComparison(source: string, node: Node): Validator {
  const expression = atPosition(positionOf(node), () => parseExpression(source))
  const expectedOf = compileExpected(node)
  return (body, globals, expect) => {
    const expected = expectedOf(globals)
    return errorsOf(node, () => {
      const actual = plainNumbers(expression({ root: body, current: body }))
      expectEqual(
        expect,
        actual,
        expected,
        () => `Expected ${source} to be ${describeValue(expected)}, but got ${describeValue(actual)}.`,
      )
    })
  }
}

function compileExpected(node: Node): (globals: Globals) => Json {
  const { value, items } = node
  if (typeof value === 'string' && value.startsWith('$')) return compileTemplate(value, node).value
  const parts = items?.map(compileExpected)
  return (globals) => parts?.map((part) => part(globals)) ?? value
}

function errorsOf(node: Node, check: () => void): Error[] {
  try {
    check()
    return []
  } catch (error) {
    return [withPosition(error, positionOf(node))]
  }
}
