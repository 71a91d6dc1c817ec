import { type Json, quote, ScriptError } from '../../kit.ts'

/** What `$` and `@` stand for. */
export interface Subject {
  readonly root: Json
  readonly current: Json
}

export type Expression = (subject: Subject) => Json

export const NAME = /[\p{L}_][\p{L}\d_]*/uy
const SPACE = /\s*/y
/** Each token can add a level to the parser's stack, or to that of the evaluation. */
const MAX_TOKENS = 500

export class Scanner {
  readonly #source: string
  #offset = 0
  #taken = 0

  constructor(source: string) {
    this.#source = source
  }

  /** The next token, if it is this text or fits this sticky pattern. */
  peek(wanted: string | RegExp): string | undefined {
    SPACE.lastIndex = this.#offset
    this.#offset += SPACE.exec(this.#source)?.[0].length ?? 0
    if (typeof wanted === 'string') return this.#source.startsWith(wanted, this.#offset) ? wanted : undefined
    wanted.lastIndex = this.#offset
    return wanted.exec(this.#source)?.[0]
  }

  take(wanted: string | RegExp): string | undefined {
    const token = this.peek(wanted)
    if (token === undefined) return undefined
    if (++this.#taken > MAX_TOKENS)
      throw new ScriptError(`The expression has more than ${MAX_TOKENS} parts. Split it.`)
    this.#offset += token.length
    return token
  }

  need(wanted: string | RegExp, expected = `"${String(wanted)}"`): string {
    return this.take(wanted) ?? this.fail(expected)
  }

  /** Items with commas between them, up to and with `closing`. */
  list<Item>(closing: string, read: () => Item): Item[] {
    const items: Item[] = []
    while (!this.take(closing)) {
      if (items.length > 0) this.need(',', `"," or "${closing}"`)
      items.push(read())
    }
    return items
  }

  fail(expected: string): never {
    const rest = this.#source.slice(this.#offset)
    throw new ScriptError(
      `Invalid expression ${quote(this.#source)}: expected ${expected} at ${rest ? quote(rest) : 'the end'}.`,
    )
  }
}
