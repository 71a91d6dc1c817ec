import { type Json, pluralize, ScriptError, toText, unknownName } from '../../kit.ts'
import { isZero, toNumber, unquote } from './conversions.ts'
import { FUNCTIONS } from './functions.ts'
import { INFIX, INFIX_SYMBOL, PREFIX } from './operators.ts'
import { parsePath } from './path.ts'
import { type Expression, NAME, Scanner } from './scanner.ts'

const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`/y
const CONSTANTS = new Map<string, Json>(Object.entries({ true: true, false: false, null: null, nil: null }))

/** gval, with JSONPath among its values. */
export function parseExpression(source: string): Expression {
  const scanner = new Scanner(source)
  const expression = parseChoice(scanner)
  scanner.need(/$/y, 'an operator')
  return expression
}

function parseChoice(scanner: Scanner): Expression {
  const condition = parseInfix(scanner, 0)
  if (!scanner.take('?')) return condition
  const then = parseChoice(scanner)
  const otherwise = scanner.take(':') ? parseChoice(scanner) : (): null => null
  return (subject) => (isZero(condition(subject)) ? otherwise(subject) : then(subject))
}

/** Every operator groups from the left, `**` too. */
function parseInfix(scanner: Scanner, lowest: number): Expression {
  let result = parseOperand(scanner)
  for (;;) {
    const symbol = scanner.peek(INFIX_SYMBOL) ?? ''
    const operator = INFIX.get(symbol)
    if (!operator || operator.precedence < lowest) return result
    scanner.take(symbol)
    const [left, right] = [result, parseInfix(scanner, operator.precedence + 1)]
    result = (subject) => operator.apply(left(subject), () => right(subject))
  }
}

function parseOperand(scanner: Scanner): Expression {
  const inner = (): Expression => parseChoice(scanner)
  const prefix = PREFIX.get(scanner.take(/[-!~]/y) ?? '')
  if (prefix) {
    const operand = parseOperand(scanner)
    return (subject) => prefix(operand(subject))
  }
  const digits = scanner.take(NUMBER)
  if (digits) return constant(toNumber('A number', digits))
  const quoted = scanner.take(STRING)
  if (quoted) return constant(unquote(quoted))
  const start = scanner.take(/[$@]/y)
  if (start) return parsePath(scanner, start, inner)
  if (scanner.take('(')) {
    const expression = inner()
    scanner.need(')')
    return expression
  }
  if (scanner.take('[')) {
    const items = scanner.list(']', inner)
    return (subject) => items.map((item) => item(subject))
  }
  if (scanner.take('{')) {
    const members = scanner.list('}', () => ({ key: inner(), colon: scanner.need(':'), value: inner() }))
    return (subject) =>
      Object.fromEntries(members.map(({ key, value }) => [toText(key(subject)), value(subject)]))
  }
  const name = scanner.need(NAME, 'a value, a path or a function')
  if (scanner.take('(')) return call(name, scanner.list(')', inner))
  const value = CONSTANTS.get(name)
  return value === undefined ? parsePath(scanner, name, inner) : constant(value)
}

function constant(value: Json): Expression {
  return () => value
}

function call(name: string, operands: readonly Expression[]): Expression {
  const apply = FUNCTIONS.get(name)
  if (!apply) throw new ScriptError(unknownName('function', name, FUNCTIONS.keys()))
  if (operands.length !== apply.length)
    throw new ScriptError(
      `${name}() takes ${pluralize(apply.length, 'value')}, but was given ${operands.length}.`,
    )
  return (subject) => apply(...operands.map((operand) => operand(subject)))
}
