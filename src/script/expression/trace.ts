import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { describeContents } from '../../core/wording.ts'
import type { Site } from './sites.ts'
import { isTruthy } from './values.ts'

/** Ends an assertion at its first false line, since later lines may count on it. */
export class FalseLine extends Error {}

/** What one evaluation has seen, from which its failure is explained. An `id` is a site's index. */
export class Trace {
  /** The latest value of each part of the current line. */
  readonly parts = new Map<number, unknown>()
  /** The operands of each `==` that was false. */
  readonly unequal = new Map<number, [actual: unknown, expected: unknown]>()
  lastLine: { readonly id: number; readonly value: unknown } | undefined
  /** The part evaluated last, which tells the line of an error. */
  latest: number | undefined

  protected readonly sites: readonly Site[]
  /** Why the latest missing part was, for a value that only passed it on. */
  protected explainMiss: (() => string) | undefined
  readonly #misses = new Map<number, () => string>()
  readonly #isAssertion: boolean
  #isRefuted = false

  constructor(sites: readonly Site[], isAssertion: boolean) {
    this.sites = sites
    this.#isAssertion = isAssertion
  }

  beginLastStatement(): void {
    this.#stopIfRefuted()
    this.lastLine = undefined
    this.parts.clear()
  }

  line(id: number, value: unknown, type: Ast.Expression['type']): void {
    this.#stopIfRefuted()
    this.latest = id
    // `a.b && c == 1` never reaches its comparison when `a.b` is null or missing.
    const isCutShort = type === 'LogicalExpression' && !isTruthy(value)
    const mustBePresent = isCutShort || type === 'MemberExpression'
    this.lastLine = { id, value: mustBePresent ? this.present(id, value) : value }
    this.#isRefuted = this.#isAssertion && (value === false || isCutShort)
    this.#stopIfRefuted()
  }

  record<Value>(id: number, value: Value): Value {
    this.parts.set(id, value)
    this.latest = id
    return value
  }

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

  /** Throws again after the expression's own `catch`, which must not undo a false line. */
  #stopIfRefuted(): void {
    if (this.#isRefuted) throw new FalseLine()
  }
}
