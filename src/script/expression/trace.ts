import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { describeContents } from '../../core/wording.ts'
import type { Site } from './sites.ts'
import { isTruthy } from './values.ts'

/** Ends an assertion at its first false line, since later lines may depend on it. */
export class FalseLine extends Error {}

/** Records the values seen in one evaluation, in order to explain a failure. An `id` is an index into `sites`. */
export class Trace {
  /** The latest value of each subexpression of the current line. */
  readonly parts = new Map<number, unknown>()
  /** The operands of each `==` that was false. */
  readonly unequal = new Map<number, [actual: unknown, expected: unknown]>()
  lastLine: { readonly id: number; readonly value: unknown } | undefined
  /** The id of the subexpression that was evaluated last, which locates an error. */
  latest: number | undefined

  protected readonly sites: readonly Site[]
  /** Explains the latest missing property, for when its `undefined` is noticed in another subexpression. */
  protected explainMiss: (() => string) | undefined
  readonly #misses = new Map<number, () => string>()
  readonly #isAssertion: boolean
  #hasFailed = false

  constructor(sites: readonly Site[], isAssertion: boolean) {
    this.sites = sites
    this.#isAssertion = isAssertion
  }

  beginLastStatement(): void {
    this.#stopIfFailed()
    this.lastLine = undefined
    this.parts.clear()
  }

  line(id: number, value: unknown, type: Ast.Expression['type']): void {
    this.#stopIfFailed()
    this.latest = id
    // `a.b && c == 1` never reaches its comparison when `a.b` is null or missing.
    const isCutShort = type === 'LogicalExpression' && !isTruthy(value)
    const mustBePresent = isCutShort || type === 'MemberExpression'
    this.lastLine = { id, value: mustBePresent ? this.present(id, value) : value }
    this.#hasFailed = this.#isAssertion && (value === false || isCutShort)
    this.#stopIfFailed()
  }

  record<Value>(id: number, value: Value): Value {
    this.parts.set(id, value)
    this.latest = id
    return value
  }

  /** Returns the value, or throws if it is `undefined`. */
  present(id: number, value: unknown): unknown {
    if (value !== undefined) return value
    const explain = this.#misses.get(id) ?? this.explainMiss
    throw new ScriptError(explain?.() ?? `${this.textOf(id)} has no value.`)
  }

  protected recordLookUp(
    id: number,
    objectId: number,
    object: unknown,
    key: string | number,
    value: unknown,
  ): unknown {
    if (value === undefined) {
      this.explainMiss = () =>
        `${this.textOf(id)} is missing: ${describeContents(this.textOf(objectId), object, key)}`
      this.#misses.set(id, this.explainMiss)
    }
    return this.record(id, value)
  }

  protected textOf(id: number): string {
    return this.sites[id]?.text ?? ''
  }

  /** Also throws on later lines, so that a `catch` in the expression cannot swallow a false line. */
  #stopIfFailed(): void {
    if (this.#hasFailed) throw new FalseLine()
  }
}
