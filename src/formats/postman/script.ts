// A script's code, and the way from a place in that code back to its place in the collection.
import type * as Acorn from 'acorn'
import { errorAt, itemsOf, lazy, type Node, type Position, propertyOf } from '../kit.ts'

export type Phase = 'prerequest' | 'test'

const loadAcorn = lazy<typeof Acorn>('acorn')

export class Script {
  readonly phase: Phase
  /** The name of the collection, folder or request that it is written in. */
  readonly owner: string
  readonly code: string
  /** One string per line, or one for the whole script. */
  readonly #parts: readonly Node[]

  constructor(exec: Node | undefined, phase: Phase, owner: string) {
    this.phase = phase
    this.owner = owner
    this.#parts = itemsOf(exec).filter(({ value }) => value !== null)
    const wrong = this.#parts.find(({ value }) => typeof value !== 'string')
    if (wrong) throw errorAt(wrong, 'A script must be a string, or an array with one string per line.')
    this.code = this.#parts.map(({ value }) => value).join('\n')
  }

  get isEmpty(): boolean {
    return this.code.trim() === ''
  }

  get label(): string {
    return this.phase === 'test' ? 'test script' : 'pre-request script'
  }

  /** Both count from 1, as in a stack. */
  positionAt(line: number, column: number): Position | undefined {
    const starts = [
      0,
      ...[...this.code.matchAll(/\r\n|[\r\n\u2028\u2029]/g)].map((end) => end.index + end[0].length),
    ]
    const start = starts[line - 1]
    return start === undefined ? undefined : this.#positionOf(start + column - 1)
  }

  /** Where the text is first written, preferably as a whole string. Otherwise the script's start. */
  positionOfText(text: string): Position | undefined {
    const found = [`"${text}"`, `'${text}'`, text].map((each) => this.code.indexOf(each))
    return this.#positionOf(found.find((index) => index !== -1) ?? 0)
  }

  /** The sandbox reports a syntax error without its position. */
  positionOfSyntaxError(): Position | undefined {
    try {
      const allowed = { allowReturnOutsideFunction: true, allowAwaitOutsideFunction: true }
      loadAcorn().parse(this.code, { ecmaVersion: 'latest', ...allowed })
      return undefined
    } catch (error) {
      return this.#positionOf(Number(propertyOf(error, 'pos')))
    }
  }

  #positionOf(index: number): Position | undefined {
    let rest = index
    for (const { value, at } of this.#parts) {
      const { length } = String(value)
      if (rest <= length) return insideString(at, rest)
      rest -= length + 1
    }
    return this.#parts.at(-1)?.at
  }
}

/** The position of a character of the JSON string that starts at `at`. An escape is one character. */
function insideString({ file, offset: quote }: Position, index: number): Position {
  let offset = quote + 1
  for (let count = 0; count < index; count++)
    offset += file.text[offset] !== '\\' ? 1 : file.text[offset + 1] === 'u' ? 6 : 2
  return { file, offset }
}
