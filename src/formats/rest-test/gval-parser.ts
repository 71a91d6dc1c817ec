// Parses the expression in a validator: gval, a Go expression language, extended with JSONPath.
import { Buffer } from 'node:buffer'
import {
  describeContents,
  describeValue,
  formatPath,
  isContainer,
  isNumber,
  isObject,
  type Json,
  memberOf,
  nearest,
  pluralize,
  quote,
  ScriptError,
  select,
  toText,
  unknownName,
  wrongType,
} from '../kit.ts'
import {
  Absent,
  asBoolean,
  FUNCTIONS,
  INFIX,
  INFIX_SYMBOL,
  isZero,
  NotApplicable,
  PREFIX,
  toNumber,
} from './gval-operations.ts'

/** The values of `$` and `@`. */
interface Scope {
  readonly root: Json
  readonly current: Json
  /** Reports a path that found nothing because it could not be applied. */
  readonly warn?: (message: string) => void
}

type Expression = (scope: Scope) => Json
type Key = string | number

/** One part of a path. A key, an index or a filter can be any expression; the rest is standard JSONPath. */
interface Segment {
  /** Set if the segment selects at most one value. */
  readonly key?: (scope: Scope) => Key
  readonly selector: (scope: Scope) => string
  readonly filter?: Expression
  readonly isRecursive?: boolean
}

const WILDCARD: Segment = { selector: () => '*' }
const NAME = /[\p{L}_][\p{L}\d_]*/uy
/** Limits recursion: each token can add a level to the call stack, while parsing or while evaluating. */
const MAX_TOKENS = 500
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`/y
const CONSTANTS = new Map<string, Json>(Object.entries({ true: true, false: false, null: null, nil: null }))
const ESCAPE = /((?:\\x[\da-fA-F]{2})+)|\\(?:u([\da-fA-F]{4})|U(000[\da-fA-F]{5})|(.))/g
const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }

export function parseExpression(source: string): Expression {
  const scanner = new Scanner(source)
  const expression = parseConditional(scanner)
  scanner.expect(/$/y, 'an operator')
  return expression
}

function parseConditional(scanner: Scanner): Expression {
  const condition = parseInfix(scanner, 0)
  if (!scanner.take('?')) return condition
  const then = parseConditional(scanner)
  const otherwise = scanner.take(':') ? parseConditional(scanner) : (): null => null
  return (scope) => (isZero(condition(scope)) ? otherwise(scope) : then(scope))
}

/** Every operator is left-associative, even `**`. */
function parseInfix(scanner: Scanner, minPrecedence: number): Expression {
  let result = parseOperand(scanner)
  for (;;) {
    const symbol = scanner.peek(INFIX_SYMBOL) ?? ''
    const operator = INFIX.get(symbol)
    if (!operator || operator.precedence < minPrecedence) return result
    scanner.take(symbol)
    const [left, right] = [result, parseInfix(scanner, operator.precedence + 1)]
    result = (scope) => operator.apply(left(scope), () => right(scope), symbol)
  }
}

function parseOperand(scanner: Scanner): Expression {
  const inner = (): Expression => parseConditional(scanner)
  const prefix = PREFIX.get(scanner.take(/[-!~]/y) ?? '')
  if (prefix) {
    const operand = parseOperand(scanner)
    return (scope) => prefix(operand(scope))
  }
  const digits = scanner.take(NUMBER)
  if (digits) return constant(toNumber('A number', digits))
  const quoted = scanner.take(STRING)
  if (quoted) return constant(unquote(quoted))
  const start = scanner.take(/[$@]/y)
  if (start) return parsePath(scanner, start)
  if (scanner.take('(')) {
    const expression = inner()
    scanner.expect(')')
    return expression
  }
  if (scanner.take('[')) {
    const items = scanner.list(']', inner)
    return (scope) => items.map((item) => item(scope))
  }
  if (scanner.take('{')) {
    const entries = scanner.list('}', () => ({ key: inner(), colon: scanner.expect(':'), value: inner() }))
    return (scope) => Object.fromEntries(entries.map(({ key, value }) => [toText(key(scope)), value(scope)]))
  }
  const name = scanner.expect(NAME, 'a value, a path or a function')
  if (scanner.take('(')) return compileCall(name, scanner.list(')', inner))
  const value = CONSTANTS.get(name)
  return value === undefined ? parsePath(scanner, name) : constant(value)
}

function constant(value: Json): Expression {
  return () => value
}

function compileCall(name: string, operands: readonly Expression[]): Expression {
  const apply = FUNCTIONS.get(name)
  if (!apply) throw new ScriptError(unknownName('function', name, FUNCTIONS.keys()))
  if (operands.length === apply.length) return (scope) => apply(...operands.map((operand) => operand(scope)))
  throw new ScriptError(`${name}() takes ${pluralize(apply.length, 'argument')}, but got ${operands.length}.`)
}

/** Decodes a Go string literal, in which `\x` is one byte of UTF-8. */
function unquote(literal: string): string {
  const inside = literal.slice(1, -1)
  if (literal.startsWith('`')) return inside
  return inside.replace(ESCAPE, (escape, bytes?: string, short?: string, long?: string, letter = '') => {
    if (bytes) return Buffer.from(bytes.replaceAll('\\x', ''), 'hex').toString()
    const code = short ?? long
    if (code) return String.fromCodePoint(Number.parseInt(code, 16))
    const character = /["'\\]/.test(letter) ? letter : CONTROLS[letter]
    if (character !== undefined) return character
    throw new ScriptError(`${escape} is not a valid escape sequence. Double the backslash, or use backticks.`)
  })
}

/** `start` is `$`, `@`, or a bare name, which is a property of the body. */
function parsePath(scanner: Scanner, start: string): Expression {
  const segments = start === '$' || start === '@' ? [] : [keySegment(() => start)]
  for (let lead; (lead = scanner.take(/\.\.\[?|\.\[?|\[/y));) {
    const segment = lead.endsWith('[') ? parseBrackets(scanner) : parseName(scanner)
    if (lead.endsWith('[')) scanner.expect(']')
    segments.push(lead.startsWith('..') ? { ...segment, key: undefined, isRecursive: true } : segment)
  }
  return (scope) => evaluatePath(segments, start === '@' ? '@' : '$', scope)
}

function parseName(scanner: Scanner): Segment {
  if (scanner.take('*')) return WILDCARD
  const name = scanner.expect(NAME, 'a key or "*"')
  return keySegment(() => name)
}

function parseBrackets(scanner: Scanner): Segment {
  if (scanner.take('*')) return WILDCARD
  if (scanner.take('?')) return { ...WILDCARD, filter: parseConditional(scanner) }
  const bound = (): Expression | undefined => (scanner.peek(/[:\]]/y) ? undefined : parseConditional(scanner))
  const parts = [bound()]
  const separator = scanner.peek(':') ?? ','
  while ((separator === ',' || parts.length < 3) && scanner.take(separator)) parts.push(bound())
  if (separator === ',' && parts.includes(undefined)) scanner.fail('a key, an index, "*" or a filter')
  const selector = (scope: Scope): string =>
    parts.map((part) => (part ? JSON.stringify(toKey(part(scope))) : '')).join(separator)
  return parts[0] && parts.length === 1 ? keySegment(parts[0]) : { selector }
}

function keySegment(expression: Expression): Segment {
  const key = (scope: Scope): Key => toKey(expression(scope))
  return { key, selector: (scope) => JSON.stringify(key(scope)) }
}

function toKey(value: Json): Key {
  if (typeof value === 'string') return value
  if (isNumber(value) && Number.isSafeInteger(Number(value))) return Number(value)
  throw wrongType('A path', 'a key or a whole number', value)
}

/** A path must exist up to its first wildcard. Otherwise `len($.typo[*]): 0` would pass. */
function evaluatePath(segments: readonly Segment[], start: '$' | '@', scope: Scope): Json {
  let value = start === '$' ? scope.root : scope.current
  const reached: Key[] = []
  for (const [index, segment] of segments.entries()) {
    if (!segment.key) {
      // Go writes an empty slice as null.
      if (isContainer(value) || value === null)
        return segments.slice(index).reduce<Json[]>((values, next) => selectIn(values, next, scope), [value])
      const message = `${formatPath(reached, start)} is ${describeValue(value)}, so it has no elements to select.`
      throw start === '@' ? new NotApplicable(message) : new ScriptError(message)
    }
    const key = segment.key(scope)
    const child = childAt(value, key)
    if (child === undefined) {
      const message = `${formatPath([...reached, key], start)} is missing: ${describeContents(formatPath(reached, start), value, key)}`
      if (start === '$') throw new ScriptError(message)
      throw similarKey(key, [value]) === undefined ? new Absent(message) : new NotApplicable(message)
    }
    reached.push(key)
    value = child
  }
  return value
}

function childAt(value: Json, key: Key): Json | undefined {
  if (!Array.isArray(value)) return memberOf(value, String(key))
  return typeof key === 'number' ? value.at(key) : undefined
}

function selectIn(parents: Json[], { key, selector, filter, isRecursive }: Segment, scope: Scope): Json[] {
  const values = parents.flatMap((parent) =>
    isContainer(parent) ? select(`$${isRecursive ? '..' : ''}[${selector(scope)}]`, parent).values : [],
  )
  if (filter) return applyFilter(filter, values, scope)
  const similar = key && values.length === 0 && parents.some(isObject) && similarKey(key(scope), parents)
  if (similar)
    scope.warn?.(
      `No element has the key ${selector(scope)}. Did you mean ${quote(similar)}? To check that it is absent, use the filter [?(contain(${selector(scope)}, @))].`,
    )
  return values
}

function similarKey(key: Key, values: readonly Json[]): string | undefined {
  return typeof key === 'string'
    ? nearest(key, new Set(values.filter(isObject).flatMap(Object.keys)))
    : undefined
}

/** Warns if the filter could be applied to no element, because a count of 0 would then pass whatever they are. */
function applyFilter(filter: Expression, values: Json[], scope: Scope): Json[] {
  let [wasApplied, problem] = [false, '']
  const kept = values.filter((current) => {
    try {
      const result = filter({ ...scope, current })
      wasApplied = true
      return asBoolean(result) ?? !isZero(result)
    } catch (error) {
      if (!(error instanceof NotApplicable)) throw error
      if (!(error instanceof Absent)) problem ||= error.message
      return false
    }
  })
  if (!wasApplied && problem)
    scope.warn?.(
      `The filter could not be applied to any element: ${problem} If that is expected, guard it, as in contain("key", @) && @.key != null && ….`,
    )
  return kept
}

class Scanner {
  readonly #source: string
  #rest: string
  #taken = 0

  constructor(source: string) {
    this.#source = this.#rest = source
  }

  /** Returns the next token, if it equals this string or matches this sticky regex. */
  peek(wanted: string | RegExp): string | undefined {
    this.#rest = this.#rest.trimStart()
    if (typeof wanted === 'string') return this.#rest.startsWith(wanted) ? wanted : undefined
    wanted.lastIndex = 0
    return wanted.exec(this.#rest)?.[0]
  }

  take(wanted: string | RegExp): string | undefined {
    const token = this.peek(wanted)
    if (token === undefined) return undefined
    if (++this.#taken > MAX_TOKENS)
      throw new ScriptError(`The expression has more than ${MAX_TOKENS} tokens. Split it.`)
    this.#rest = this.#rest.slice(token.length)
    return token
  }

  expect(wanted: string | RegExp, expected = `"${String(wanted)}"`): string {
    return this.take(wanted) ?? this.fail(expected)
  }

  /** Reads comma-separated items, up to and including `closing`. */
  list<Item>(closing: string, read: () => Item): Item[] {
    const items: Item[] = []
    while (!this.take(closing)) {
      if (items.length > 0) this.expect(',', `"," or "${closing}"`)
      items.push(read())
    }
    return items
  }

  fail(expected: string): never {
    const where = this.#rest ? quote(this.#rest) : 'the end'
    const message = `Invalid expression ${quote(this.#source)}: expected ${expected} at ${where}.`
    throw new ScriptError(message, { code: 'SYNTAX_ERROR' })
  }
}
