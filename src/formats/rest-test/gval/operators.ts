import {
  BINARY_OPERATORS,
  compileGoRegex,
  isContainer,
  isNumber,
  type Json,
  jsonEqual,
  order,
  parseNumber,
  plainNumbers,
  ScriptError,
  toText,
} from '../../kit.ts'
import {
  asBoolean,
  asNumber,
  isZero,
  toBoolean,
  toFloat,
  toInteger,
  toNumber,
  unsuited,
} from './conversions.ts'

type Apply = (left: Json, right: () => Json, symbol: string) => Json

const arithmetic: Apply = (left, right, symbol) => {
  const [a, b] = [toNumber(symbol, left), toNumber(symbol, right())]
  const dividesByZero = (symbol === '/' || symbol === '%') && isZero(b)
  const result = dividesByZero ? undefined : BINARY_OPERATORS[symbol]?.(a, b, symbol)
  if (isNumber(result) && !/Infinity|NaN/.test(String(result))) return toFloat(result)
  throw new ScriptError(`${String(a)} ${symbol} ${String(b)} is not a number.`)
}

const add: Apply = (left, getRight, symbol) => {
  const right = getRight()
  const areTexts = typeof left === 'string' && typeof right === 'string'
  if (!areTexts && asNumber(left) !== undefined && asNumber(right) !== undefined)
    return arithmetic(left, () => right, symbol)
  if (typeof left !== 'string' && typeof right !== 'string') return arithmetic(left, () => right, symbol)
  return textOf(symbol, left) + textOf(symbol, right)
}

/** In 64 bits, where JavaScript has 32. */
function bitwise(apply: (a: bigint, b: bigint) => bigint): Apply {
  return (left, right, symbol) =>
    parseNumber(String(BigInt.asIntN(64, apply(toInteger(symbol, left), toInteger(symbol, right())))))
}

const shiftWidth = (bits: bigint): bigint => (bits < 0n || bits > 64n ? 64n : bits)

function comparison(holds: (sign: number) => boolean): Apply {
  return (left, getRight, symbol) => {
    const right = getRight()
    const [a, b] = [asNumber(left), asNumber(right)]
    if (a !== undefined && b !== undefined) return holds(order(a, b))
    if (typeof left === 'string' && typeof right === 'string') return holds(order(left, right))
    throw unsuited(symbol, 'two numbers or two texts', [left, right])
  }
}

function isEqual(left: Json, right: Json): boolean {
  const [a, b] = [asNumber(left), asNumber(right)]
  if (a !== undefined && b !== undefined) return jsonEqual(a, b)
  const hasBoolean = typeof left === 'boolean' || typeof right === 'boolean'
  return hasBoolean ? asBoolean(left) === asBoolean(right) : jsonEqual(left, right)
}

const matches: Apply = (left, right, symbol) =>
  compileGoRegex(textOf(symbol, right())).test(textOf(symbol, left))

const isIn: Apply = (left, getRight, symbol) => {
  const right = getRight()
  if (!Array.isArray(right)) throw unsuited(symbol, 'a list', right)
  return right.some((item) => jsonEqual(item, left))
}

function textOf(user: string, value: Json): string {
  if (value === null || isContainer(value)) throw unsuited(user, 'text', value)
  return toText(plainNumbers(value))
}

/** From the loosest to the tightest. */
const LEVELS: readonly Record<string, Apply>[] = [
  { '??': (left, right) => (isZero(left) ? right() : left) },
  { '||': (left, right, symbol) => toBoolean(symbol, left) || toBoolean(symbol, right()) },
  { '&&': (left, right, symbol) => toBoolean(symbol, left) && toBoolean(symbol, right()) },
  {
    '==': (left, right) => isEqual(left, right()),
    '!=': (left, right) => !isEqual(left, right()),
    '<': comparison((sign) => sign < 0),
    '<=': comparison((sign) => sign <= 0),
    '>': comparison((sign) => sign > 0),
    '>=': comparison((sign) => sign >= 0),
    '=~': matches,
    '!~': (...operands) => !matches(...operands),
    in: isIn,
  },
  { '&': bitwise((a, b) => a & b), '|': bitwise((a, b) => a | b), '^': bitwise((a, b) => a ^ b) },
  { '<<': bitwise((a, b) => a << shiftWidth(b)), '>>': bitwise((a, b) => a >> shiftWidth(b)) },
  { '+': add, '-': arithmetic },
  { '*': arithmetic, '/': arithmetic, '%': arithmetic },
  { '**': arithmetic },
]

export const INFIX_SYMBOL = /\?\?|\|\||&&|[=!][=~]|<<|>>|[<>]=?|\*\*|[-+*/%&|^]|in\b/y
export const INFIX = new Map(
  LEVELS.flatMap((level, precedence) =>
    Object.entries(level).map(([symbol, apply]) => [
      symbol,
      { precedence, apply: (left: Json, right: () => Json): Json => apply(left, right, symbol) },
    ]),
  ),
)

export const PREFIX = new Map<string, (operand: Json) => Json>([
  ['-', (operand) => arithmetic(0, () => operand, '-')],
  ['!', (operand) => !toBoolean('!', operand)],
  ['~', (operand) => parseNumber(String(~toInteger('~', operand)))],
])
