// Rejects expressions that are valid JavaScript, but would pass without checking what their author meant.
import type * as Ast from 'acorn'
import type { Variables } from '../../core/engine/variables.ts'
import { ScriptError } from '../../core/errors.ts'
import { isRecord, type Path } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { isLoop, type Sites } from '../expression/sites.ts'
import { requireString } from '../expression/values.ts'

interface Surroundings {
  /** Nothing uses the node's value. */
  readonly isEffect: boolean
  /** The node is a statement in a function, other than the last one of a closure, whose value is returned. */
  readonly isDropped: boolean
}

/** Checks one node of an expression when it is compiled. The other guards in this file run during evaluation. */
export function lintExpression(node: Ast.AnyNode, sites: Sites, { isEffect, isDropped }: Surroundings): void {
  const reject = (before: string, after: string, part = node): never => {
    throw likelyMistake(`${before} ${quote(sites.of(part).text)} ${after}`, [sites.lineOf(part)])
  }
  const isStatus = (side: Ast.Node): boolean => /^(?:status|\{@?status@?\})\s*$/.test(sites.of(side).text)

  if (node.type === 'SequenceExpression' && !isEffect)
    reject('The comma in', 'discards the value before it. To check both, write &&.')
  if (node.type === 'LabeledStatement' && !isLoop(node.body))
    reject('The colon in', 'does not compare anything. To compare, write ==.')
  // As in `every { it = 5 }`, which would always pass.
  if (node.type === 'AssignmentExpression' && node.operator === '=' && !isEffect)
    reject('The assignment', 'is used as a value. To compare, write ==.')
  if (
    node.type === 'ExpressionStatement' &&
    isDropped &&
    node.expression.type === 'BinaryExpression' &&
    node.expression.operator !== '<<'
  )
    reject(
      'The value of',
      'is not used. In a function, join checks with && and return the result.',
      node.expression,
    )
  // Read as a dollar sign and a placeholder, the string would differ from everything, and so pass any `!=`.
  if (node.type === 'Literal' && node.raw?.startsWith('"') && node.raw.includes('${'))
    reject('The escaped dollar sign in', 'is followed by a placeholder. For a literal brace, write {U+007B}.')
  if (node.type === 'Literal' && /(?<!\\)\$\{[A-Za-z_]/.test(node.regex?.pattern ?? ''))
    reject(
      "Groovy's interpolation in",
      'is not supported in a regular expression. Write {name}, without the dollar sign.',
    )
  if (node.type === 'BinaryExpression' && isStatus(node.left) && isStatus(node.right))
    reject(
      'Both sides of',
      'are the same variable. For the HTTP status, use responseStatus or {"status": "{status}"}.',
    )
}

/** Splits `assert condition : message`. In `assert a == 1, b == 2`, the second check would be taken for a message. */
export function splitAssert(argument: Ast.Expression, sites: Sites): Ast.Expression[] {
  const parts = argument.type === 'SequenceExpression' ? argument.expressions : [argument]
  const [condition = argument, message, extra] = parts
  const isText = (node: Ast.AnyNode): boolean =>
    node.type === 'TemplateLiteral' ||
    (node.type === 'Literal' && typeof node.value === 'string') ||
    (node.type === 'BinaryExpression' && node.operator === '+' && (isText(node.left) || isText(node.right)))
  if (!isText(condition) && !extra && (!message || isText(message))) return parts
  throw likelyMistake(
    `assert takes one condition and an optional string, but was given ${quote(sites.of(argument).text)}. To join checks, write &&.`,
    [sites.lineOf(argument)],
  )
}

/** `operands` is the source of both sides. Unless a row or a variable binds `status`, it equals `responseStatus`. */
export function rejectStatusAgainstItself(operands: readonly string[], variables: Variables): void {
  const areBothStatus = operands.every((side) => /^\{?@?(?:status|responseStatus)@?\}?\s*$/.test(side))
  if (areBothStatus && !variables.isBound('status')) throw comparedWithItself('status')
}

export function comparedWithItself(name: string): ScriptError {
  return likelyMistake(
    `No row or variable binds ${quote(name)}, so the response status would be compared with itself.`,
  )
}

const UNARY_METHODS = new Set(
  `contains containsKey containsAll has hasNonNull equals equalsIgnoreCase matches get path at findValue findValues
  sum min max count unique groupBy take drop each eachWithIndex parseInt parseLong parseDouble valueOf`.split(
    /\s+/,
  ),
)
const NULLARY_METHODS = new Set(['first', 'last', 'flatten', 'abs'])

/** An extra argument would look as if it were checked, but would be ignored. */
export function rejectExtraArguments(method: string, { length }: readonly unknown[]): void {
  if (length > 0 && NULLARY_METHODS.has(method)) throw likelyMistake(`${method}() takes no arguments.`)
  if (length > 1 && UNARY_METHODS.has(method))
    throw likelyMistake(`${method}() takes one argument, but was given ${length}.`)
}

/** Validates a string to search for. A variable that turned out to be empty would be found in anything. */
export function requireSubstring(caller: string, value: unknown): string {
  if (value !== '') return requireString(caller, value)
  throw likelyMistake(
    `${caller} was given an empty string, which every string contains. To allow that, start with: part == '' || …`,
  )
}

export function requireItems(caller: string, array: unknown[]): unknown[] {
  if (array.length > 0) return array
  throw likelyMistake(`${caller} was called on an empty array, so it would check nothing.`)
}

/** `each { assert … }` is Groovy's other way to write `every`. `closure` is the source of the argument. */
export function rejectAssertOnNothing(caller: string, receiver: unknown, closure: string): void {
  const isEmpty = (Array.isArray(receiver) || isRecord(receiver)) && Object.keys(receiver).length === 0
  if (isEmpty && /\bassert\b/.test(closure))
    throw likelyMistake(`${caller} has no items, so its assert would check nothing.`)
}

export function rejectIgnoredFalse(caller: string, results: readonly unknown[]): void {
  if (results.includes(false))
    throw likelyMistake(
      `${caller} ignores the false that its callback returned. To check each item, use every().`,
    )
}

export function likelyMistake(message: string, path?: Path): ScriptError {
  return new ScriptError(message, { code: 'LIKELY_MISTAKE', path })
}
