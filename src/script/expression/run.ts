import { hasCode, responseError, ScriptError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import { ExactNumber, fitsDouble, isNumber, isNumberText, parseNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { propertyOf } from '../../core/reflect.ts'
import { escapeRegex } from '../../core/regex.ts'
import { describeContents, describeValue, didYouMean, pluralize, unknownName } from '../../core/wording.ts'
import {
  alwaysTrue,
  comparisonTrap,
  containsTrap,
  hiddenTypo,
  type Operand,
  searchTrap,
  titlePlaceholder,
  type Trap,
} from '../lint/expression-traps.ts'
import {
  rejectAssertOnNothing,
  rejectExtraArguments,
  rejectStatusAgainstItself,
} from '../lint/expressions.ts'
import { expandText, joinParts, type Scope, valueOf } from '../placeholders/fill.ts'
import { parsePlaceholders } from '../placeholders/parse.ts'
import { printLine } from './globals.ts'
import { NoAnswerError } from './groovy/collections.ts'
import { cast, declare } from './groovy/conversions.ts'
import { isInstanceOf } from './groovy/java-types.ts'
import { METHODS } from './groovy/methods.ts'
import {
  isData,
  isNativeMethod,
  methodArguments,
  nativeArguments,
  readProperty,
  withTimeLimit,
} from './native.ts'
import { BINARY_OPERATORS, slice, UNARY_OPERATORS } from './operators.ts'
import type { Site } from './sites.ts'
import { lineIndex } from './tokens.ts'
import { Trace } from './trace.ts'
import { isGroovyTrue, isTruthy, requireArray, requireNumber, requireString, wrongType } from './values.ts'

const REORDERING = new Set(['sort', 'reverse'])
const RESIZING = new Set(['push', 'pop', 'shift', 'unshift', 'splice', 'fill', 'copyWithin'])
const MAX_ITERATIONS = 10_000_000
/** The methods that can be called on a missing value. */
const ACCEPT_MISSING = new Set(['isMissingNode', 'path'])
const QUANTIFIERS = new Set(['every', 'any', 'some'])
const SEARCHING = new Set(['contains', 'includes', 'indexOf', 'count'])

/** One evaluation of an instrumented expression, whose code calls these methods. */
export class Run extends Trace {
  readonly #source: string
  readonly #scope: Scope
  /** The subexpressions that have warned, so that a loop warns once. */
  readonly #warned = new Set<number>()
  /** The objects that the expression created itself, and is therefore allowed to modify. */
  readonly #owned = new WeakSet<object>()
  #iterations = 0

  constructor(source: string, sites: readonly Site[], scope: Scope, isAssertion: boolean) {
    super(sites, isAssertion)
    this.#source = source
    this.#scope = scope
  }

  placeholder(id: number): unknown {
    const placeholder = this.sites[id]?.placeholder
    this.#warnOfTitle(id, placeholder?.source ?? '')
    const value = placeholder && valueOf(placeholder, this.#scope)
    const isTextual =
      placeholder?.kind !== 'typed' && placeholder?.kind !== 'expression' && typeof value === 'string'
    return this.record(id, isTextual && isNumberText(value) ? parseNumber(value) : value)
  }

  number(digits: string): ExactNumber {
    return new ExactNumber(digits)
  }

  text(id: number, written: string): string {
    this.#warnOfTitle(id, written)
    return expandText(written, this.#scope)
  }

  regex(id: number, written: string, flags: string): RegExp {
    this.#warnOfTitle(id, written)
    return new RegExp(joinParts(parsePlaceholders(written), this.#scope, 'keep', escapeRegex), flags)
  }

  template(id: number, chunks: string[], values: unknown[]): string {
    return chunks
      .map((chunk, index) => this.text(id, chunk) + toText(toJson(index in values ? values[index] : '')))
      .join('')
  }

  own<Made extends object>(value: Made): Made {
    this.#owned.add(value)
    return value
  }

  writable(id: number, value: unknown): unknown {
    if (typeof value === 'object' && value !== null && this.#owned.has(value)) return value
    throw new ScriptError(
      `Cannot change ${this.textOf(id)}: script variables are read-only here. To compare, write ==.`,
    )
  }

  /** Stores the new value of a compound assignment, `++` or `--`, and returns the value of that expression. */
  modify(
    old: unknown,
    compute: (old: unknown) => unknown,
    store: (value: unknown) => void,
    yieldsOld: boolean,
  ): unknown {
    const value = compute(old)
    store(value)
    return yieldsOld ? old : value
  }

  step(symbol: '++' | '--', id: number, value: unknown): unknown {
    return BINARY_OPERATORS[symbol.charAt(0)]?.(requireNumber(symbol, this.present(id, value)), 1, symbol)
  }

  /** The key to write to, so that `list[-1] += 1` changes the item that it read. */
  slot(object: unknown, key: string | number): string | number {
    return Array.isArray(object) && typeof key === 'number' && key < 0 ? key + object.length : key
  }

  declare(type: string, id: number, value: unknown): unknown {
    return declare(type, this.present(id, value))
  }

  print(value: unknown): void {
    printLine(value, this.#scope)
  }

  /** Groovy's `list*.name`. */
  spread(id: number, listId: number, list: unknown, read: (item: unknown) => unknown): unknown {
    const items = requireArray('*.', this.present(listId, list))
    return this.record(id, this.own(items.map((item) => this.present(id, read(item)))))
  }

  slice(id: number, wholeId: number, whole: unknown, symbol: string, ends: unknown[]): unknown {
    return this.record(id, slice(this.present(wholeId, whole), symbol, ends))
  }

  key(id: number, value: unknown): string | number {
    return isNumber(value) && fitsDouble(value) ? Number(value) : toText(toJson(this.present(id, value)))
  }

  member(id: number, objectId: number, object: unknown, key: string | number, isOptional: boolean): unknown {
    if (isOptional && (object ?? null) === null) return this.record(id, undefined)
    if (this.present(objectId, object) === null) {
      throw responseError(`Cannot read ${this.textOf(id)}: ${this.textOf(objectId)} is null.`)
    }
    const value = readProperty(object, key)
    // Otherwise `responseBody.error == null` would pass for an HTML page.
    if (value === undefined && typeof key === 'string' && isData(object) && !isRecord(object)) {
      throw responseError(
        `Cannot read ${this.textOf(id)}: ${describeContents(this.textOf(objectId), object, key)}`,
      )
    }
    return this.recordLookUp(id, objectId, object, key, withTimeLimit(value))
  }

  method(
    id: number,
    objectId: number,
    object: unknown,
    key: string | number,
    isOptional: boolean,
    args: unknown[],
    firstId: number,
  ): unknown {
    const name = String(key)
    if (isOptional && (object ?? null) === null) return this.record(id, undefined)
    if (!ACCEPT_MISSING.has(name)) this.present(objectId, object)

    const method =
      isData(object) && typeof readProperty(object, name) !== 'function' ? METHODS.get(name) : undefined
    if (method) rejectExtraArguments(name, args)
    if (method && name.startsWith('each')) rejectAssertOnNothing(`${name}()`, object, this.textOf(firstId))
    const [callback, ...rest] = args
    let calls = 0
    const counted =
      QUANTIFIERS.has(name) && typeof callback === 'function'
        ? [new Proxy(callback, { apply: (...call) => (calls++, Reflect.apply(...call)) }), ...rest]
        : args
    try {
      const result = method
        ? method(`${name}()`, object, ...counted)
        : this.#callNative(objectId, object, name, counted)
      const inCallback = this.decisive
      if (method) {
        const [receiver, first] = [this.#operand(objectId, object), this.#operand(firstId, args[0])]
        if (name === 'equals') this.#compared(id, receiver, first, result === true)
        if (SEARCHING.has(name)) this.#warn(id, containsTrap(name, receiver, first))
        if (SEARCHING.has(name) && (result === false || result === (name === 'count' ? 0 : -1)))
          this.#warn(id, searchTrap(receiver, first, this.#scope.variables))
      }
      this.recordLookUp(id, objectId, object, typeof callback === 'string' ? callback : '', result)
      if (typeof result !== 'boolean') return result
      if (counted === args || !Array.isArray(object)) this.decisive = { id, operands: [objectId, firstId] }
      // A quantifier stops at the element that decides it, unless it has to see them all.
      else if (result === (name === 'every'))
        this.decisive = {
          id,
          operands: [],
          finding: `${result ? 'all' : 'none'} of the ${pluralize(calls, 'element')} passed`,
        }
      else {
        const element = `${this.textOf(objectId)}[${calls - 1}] ${result ? 'passed' : 'failed'}`
        this.decisive = {
          id,
          operands: [],
          ...inCallback,
          finding: inCallback?.finding ? `${element}, as ${inCallback.finding}` : element,
        }
      }
      return result
    } catch (error) {
      throw error instanceof NoAnswerError && this.explainMiss ? new ScriptError(this.explainMiss()) : error
    }
  }

  /** A variable may share a function's name: `now` and `now()`. */
  callee(name: string, read: () => unknown, firstId: number): unknown {
    const { functions } = this.#scope
    try {
      const value = read()
      return typeof value === 'function' ? value : (functions().get(name) ?? value)
    } catch (error) {
      if (!hasCode(error, 'UNBOUND_VARIABLE')) throw error
      if (name === 'println') return (value: unknown = '') => this.print(value)
      if (name === 'assert')
        return (value: unknown, message: unknown) => {
          if (message !== undefined) requireString('The message of assert()', message)
          return this.assert(firstId, value, message === undefined ? undefined : () => message)
        }
      // This must not be reported as an unbound variable, which would let a cleanup step be skipped.
      throw new ScriptError(unknownName('function', name, functions().keys()), { code: 'UNKNOWN_KEY' })
    }
  }

  invoke(id: number, callee: unknown, args: unknown[]): unknown {
    if (typeof callee !== 'function') throw wrongType(this.textOf(id), 'a function to call', callee)
    const isFromPlugin = [...this.#scope.functions().values()].some((known) => known === callee)
    return this.record(id, callee(...(isFromPlugin ? args.map(toJson) : nativeArguments(callee, args))))
  }

  construct(callee: unknown, args: unknown[]): unknown {
    if (typeof callee !== 'function') throw wrongType('new', 'a class', callee)
    return this.own(Reflect.construct(callee, nativeArguments(callee, args)))
  }

  binary(
    id: number,
    symbol: string,
    leftId: number,
    left: unknown,
    rightId: number,
    right: unknown,
  ): unknown {
    if (left === right)
      rejectStatusAgainstItself([this.textOf(leftId), this.textOf(rightId)], this.#scope.variables)
    if (symbol === '<<' && Array.isArray(left)) {
      this.writable(leftId, left)
      left.push(this.present(rightId, right))
      return left
    }
    const result = BINARY_OPERATORS[symbol]?.(
      this.present(leftId, left),
      this.present(rightId, right),
      symbol,
    )
    if (/^[=!]==?$/.test(symbol)) {
      const isNegated = symbol.startsWith('!')
      this.#compared(id, this.#operand(leftId, left), this.#operand(rightId, right), result !== isNegated)
      if (isNegated) this.unequal.delete(id)
    } else if (symbol.endsWith('in') && result === (symbol === '!in')) {
      this.#warn(
        id,
        searchTrap(this.#operand(rightId, right), this.#operand(leftId, left), this.#scope.variables),
      )
    }
    if (symbol === '+' && Array.isArray(result)) this.own(result)
    return this.record(id, result, [leftId, rightId])
  }

  isNull(id: number, valueId: number, value: unknown, expected: boolean): boolean {
    this.explainMiss = undefined
    return this.record(id, ((value ?? null) === null) === expected, [valueId])
  }

  /** `instanceof`, `!instanceof` and `as`. */
  typeOperator(id: number, symbol: string, valueId: number, value: unknown, type: string): unknown {
    this.present(valueId, value)
    return this.record(
      id,
      symbol === 'as' ? cast(value, type) : isInstanceOf(value, type) === (symbol === 'instanceof'),
      [valueId],
    )
  }

  unary(symbol: string, id: number, value: unknown): unknown {
    return UNARY_OPERATORS[symbol]?.(symbol === 'typeof' ? value : this.present(id, value))
  }

  logical(id: number, symbol: string, leftId: number, left: unknown, right: () => unknown): unknown {
    if (symbol === '&&') return isTruthy(left) ? right() : left
    this.#warn(id, alwaysTrue(symbol, this.textOf(id), this.textOf(leftId)))
    const keepsLeft =
      symbol === '??' ? (left ?? null) !== null : symbol === '?:' ? isGroovyTrue(left) : isTruthy(left)
    if (keepsLeft) return left
    const value = right()
    if (left === undefined && value === true && !this.#warned.has(id))
      this.#warn(id, hiddenTypo(this.textOf(leftId), this.similarKey(leftId)))
    return value
  }

  test(id: number, value: unknown): boolean {
    return isTruthy(this.present(id, value))
  }

  /** Counts loop iterations, since no timeout can interrupt an infinite loop. */
  countIteration(): void {
    if (++this.#iterations > MAX_ITERATIONS)
      throw new ScriptError(`Loop limit exceeded (${pluralize(MAX_ITERATIONS, 'iteration')}).`, {
        code: 'LIMIT_EXCEEDED',
      })
  }

  /** Validates the object of a `for (… in …)` loop. */
  forInObject(id: number, value: unknown): unknown {
    if (isRecord(this.present(id, value))) return value
    throw new ScriptError(
      `for (… in …) needs an object, but ${this.textOf(id)} is ${describeValue(value)}. To loop over an array, use "of".`,
    )
  }

  #operand(id: number, value: unknown): Operand {
    return { text: this.textOf(id), value }
  }

  #compared(id: number, left: Operand, right: Operand, isEqual: boolean): void {
    if (isEqual) return void this.unequal.delete(id)
    this.unequal.set(id, [left.value, right.value])
    const { variables } = this.#scope
    this.#warn(id, comparisonTrap(left, right, variables) ?? comparisonTrap(right, left, variables))
  }

  #warnOfTitle(id: number, written: string): void {
    this.#warn(id, titlePlaceholder(written, this.#scope))
  }

  #warn(id: number, trap: Trap | undefined): void {
    if (!trap || this.#warned.has(id)) return
    this.#warned.add(id)
    this.#scope.warn?.(trap.code, trap.message, [lineIndex(this.#source, this.sites[id]?.offset ?? 0)])
  }

  #callNative(objectId: number, object: unknown, name: string, args: unknown[]): unknown {
    if (object === String && name === 'valueOf') return toText(toJson(args[0]))
    let receiver = object instanceof ExactNumber ? Number(object) : object
    if (Array.isArray(object) && RESIZING.has(name)) this.writable(objectId, object)
    if (Array.isArray(object) && REORDERING.has(name) && !this.#owned.has(object)) receiver = [...object]
    if (object === Object && /^(?:assign|define|setPrototypeOf|freeze)/.test(name))
      this.writable(objectId, args[0])

    const native = receiver === null ? undefined : withTimeLimit(propertyOf(Object(receiver), name))
    if (typeof native === 'function')
      return native.apply(receiver, methodArguments(receiver, name, native, args))
    // A value that is still null may be a string on the next attempt, but a misspelled method stays unknown.
    const code = isData(object) && isNativeMethod(name) ? 'SCRIPT_ERROR' : 'UNKNOWN_KEY'
    const suggestion =
      didYouMean(name, METHODS.keys()) || ' Only common Groovy and Java methods are supported.'
    throw new ScriptError(`There is no method ${name}() on ${describeValue(object)}.${suggestion}`, { code })
  }
}
