// The conditions that a `receive` puts on a message, and the checks that keep a mistake in them from passing a `none`.
import { StepErrors } from '../core/engine/handlers.ts'
import type { MessageDetails, StepRun } from '../core/engine/step-run.ts'
import { isMistake } from '../core/engine/step.ts'
import { hasCode } from '../core/errors.ts'
import type { Message } from '../core/http/messages.ts'
import { stringifyJson, tryParseJson } from '../core/json/convert.ts'
import { isNumber, isNumberText, parseNumber } from '../core/json/numbers.ts'
import { type Json, mapScalars } from '../core/json/value.ts'
import { Mismatch } from '../core/report/expect.ts'
import { asBuffer } from '../core/syntax/encoding.ts'
import type { Node } from '../core/syntax/tree.ts'
import { realNow } from '../core/time.ts'
import { attempt } from './context.ts'

/** Makes a message the one that assertions look at. */
type UseMessage = (message: Message, details?: MessageDetails) => void

export class Where {
  readonly #items: readonly Node[]
  readonly #run: StepRun
  readonly #use: UseMessage

  constructor(items: readonly Node[], run: StepRun, use: UseMessage) {
    this.#items = items
    this.#run = run
    this.#use = use
  }

  /** Of the message that is in use. */
  async mismatches(): Promise<Error[]> {
    // One condition may guard the next, as a test of the event's type guards a look at its data.
    for (const item of this.#items) {
      const mismatches = await attempt(item, this.#run)
      if (mismatches.length > 0) return mismatches
    }
    return []
  }

  /** On a quiet stream `where` would never run, so a mistake in it is looked for with an empty message. */
  async rehearse(isEvents: boolean): Promise<void> {
    this.#use({ bytes: Buffer.from('{}'), time: realNow(), event: isEvents ? 'message' : undefined })
    for (const item of this.#items) {
      const thrown = await this.#quietly(() => attempt(item, this.#run))
      const errors = thrown instanceof StepErrors ? thrown.errors : [{ error: thrown, at: item.at }]
      const mistakes = errors.filter(
        ({ error }) => isMistake(error, this.#run) || hasCode(error, 'INVALID_VALUE'),
      )
      if (mistakes.length > 0) throw new StepErrors(mistakes)
    }
  }

  /** Whether a message's mismatches suggest a mistake in the conditions themselves. */
  async hasSlip(message: Message, mismatches: readonly Error[]): Promise<boolean> {
    const isLikelySlip = (error: Error): boolean => error instanceof Mismatch && error.isLikelySlip
    return mismatches.length > 0 && (mismatches.every(isLikelySlip) || this.#differsOnlyInTypes(message))
  }

  /** Whether the message would fit if its numbers were strings, or the reverse. */
  async #differsOnlyInTypes(message: Message): Promise<boolean> {
    const body = tryParseJson(asBuffer(message.bytes).toString())
    const fits = async (change: (scalar: Json) => Json): Promise<boolean> => {
      const bytes = body === undefined ? message.bytes : Buffer.from(stringifyJson(mapScalars(body, change)))
      this.#use(
        { ...message, bytes },
        message.id === undefined ? {} : { responseEventId: change(message.id) },
      )
      const mismatches = await this.#quietly(() => this.mismatches())
      return Array.isArray(mismatches) && mismatches.length === 0
    }
    for (const retype of [numberToText, textToNumber]) {
      // A condition such as `id != 1` fits any other value too.
      const toOther = (scalar: Json): Json => (retype(scalar) === scalar ? scalar : retype(otherThan(scalar)))
      if ((await fits(retype)) && !(await fits(toOther))) return true
    }
    return false
  }

  /** Returns the result or the error of a trial, which must leave no output or warning. */
  async #quietly(trial: () => Promise<unknown>): Promise<unknown> {
    const { output, warnings } = this.#run
    const lengths = [output.length, warnings.length] as const
    const result = await trial().catch((error: unknown) => error)
    ;[output.length, warnings.length] = lengths
    return result
  }
}

function numberToText(scalar: Json): Json {
  return isNumber(scalar) ? stringifyJson(scalar) : scalar
}

function textToNumber(scalar: Json): Json {
  return typeof scalar === 'string' && isNumberText(scalar) ? parseNumber(scalar) : scalar
}

function otherThan(scalar: Json): Json {
  return typeof scalar === 'string' ? '-0.123456789' : -0.123456789
}
